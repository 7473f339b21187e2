"""The MAF event file: parsed leniently, and written back with all that it held."""

import copy
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement, TreeBuilder, indent, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from medio import limits
from medio.errors import DamagedError, UnsupportedError
from medio.records.types import Origin, Record, Seizure, note_from, note_text, seizure_from, with_tags
from medio.storage import text_files

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_ENCODING = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)")
# A label runs to the quote that is followed by another attribute or by the tag's end.
_LABEL = re.compile(r"""(\stype\s*=\s*)(["'])(.{0,8000}?)\2(?=\s+[\w:.-]+\s*=\s*["']|\s*/?>[ \t]*(?:<|\r|\n|\Z))""")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DEEPEST = 64


def _parse_strictly(text: str) -> Element:
    parser = DefusedXMLParser(target=TreeBuilder(insert_comments=True, insert_pis=True))
    parser.feed(text)
    return parser.close()


def _escaped(match: re.Match[str]) -> str:
    label = match[3].replace("<", "&lt;").replace('"', "&quot;")
    return f'{match[1]}"{label}"'


def _named(parent: Element, name: str) -> Iterator[Element]:
    """The elements of that name within `parent`, in any case and namespace."""
    return (each for each in parent.iter() if isinstance(each.tag, str) and each.tag.rpartition("}")[2].lower() == name)


def _time(text: str | None) -> int | None:
    if not text or not text.strip():
        return None
    if not re.fullmatch(r"[0-9]{1,17}(\.0*)?", text.strip()) or int(text.split(".")[0]) >= limits.TIME:
        raise ValueError(f"“{text}” is not a time in microseconds")
    return int(text.split(".")[0])


def _is_too_deep(root: Element) -> bool:
    """Whether elements are nested so deeply that writing them back could exhaust the stack."""
    level = [root]
    for _ in range(_DEEPEST):
        level = [child for parent in level for child in parent]
    return bool(level)


class Revived(Origin):
    """The origin of an event that goes back into the file just as it was."""


@dataclass
class Maf:
    """The XML of an event file, and the warnings about what in it cannot be shown."""

    root: Element
    warnings: list[str]

    @staticmethod
    def parse(path: str, data: bytes) -> "Maf":
        advice = "It is left as it is; correct it or move it away to save marks here."
        try:
            declared = _ENCODING.match(data)
            text, _ = text_files.decode(data, declared[1].decode() if declared else None)
            text = _DECLARATION.sub("", text.rstrip("\0\x1a"))
            try:
                root = _parse_strictly(text)
            except ParseError:
                root = _parse_strictly(_LABEL.sub(_escaped, _BARE_AMPERSAND.sub("&amp;", text)))
        except DefusedXmlException as error:
            raise UnsupportedError(f"{path} defines XML entities, which are refused. {advice}") from error
        except (ParseError, ValueError) as error:
            raise DamagedError(f"{path} cannot be read as XML ({error}). {advice}") from error
        if _is_too_deep(root) or root.tag.rpartition("}")[2].upper() != "XREDE":
            raise DamagedError(f"{path} is not a MAF event file. {advice}")
        return Maf(root, [])

    @staticmethod
    def new() -> "Maf":
        return Maf(Element("XREDE"), [])

    def source_files(self) -> list[str]:
        return [source.get("name", "") for source in _named(self.root, "source")]

    def events(self, place: Origin, offset: int) -> Iterator[tuple[Element, Record]]:
        """Each event with its record. `offset` is taken from every time."""
        for episode in _named(self.root, "episode"):
            units = episode.get("time_units", "uUTC").strip()
            if units.lower() not in ("uutc", "µutc", "μutc"):
                self.warnings.append(
                    f"An episode counts time in “{units}”, which is not supported; its events are not shown."
                )
                continue
            labels = _labels_of(episode)
            for event in _named(episode, "event"):
                try:
                    yield event, _record(event, labels, place, offset)
                except ValueError as error:
                    self.warnings.append(f"Event {event.get('id', '')} is not shown: {error}.")

    def revived(self, stored: bytes, place: Origin, offset: int) -> Record:
        """The record of an event that was removed, from what its origin kept."""
        try:
            event = _parse_strictly(stored.decode())
            time = _record(event, {}, place, offset).time + offset
        except (ParseError, ValueError) as error:
            raise DamagedError("The copy of a removed event is damaged, so it cannot be brought back.") from error
        episodes = self._usable_episodes()
        record = _record(event, _labels_of(_episode_at(episodes, time)) if episodes else {}, place, offset)
        return record.changed(origin=Revived(place.file, stored=stored))

    def _usable_episodes(self) -> list[Element]:
        episodes = _named(self.root, "episode")
        return [each for each in episodes if each.get("time_units", "uUTC").strip().lower() == "uutc"]

    def remove(self, gone: set[Element]) -> None:
        if not gone:
            return
        for parent in list(self.root.iter()):
            parent[:] = [child for child in parent if child not in gone]

    def add(
        self, records: list[Record], files: dict[str, str], start_time: int, offset: int, former: dict[bytes, Element]
    ) -> None:
        """Append an event for each record.

        `files` gives each channel's file; `former` the removed events, whose extras pass to their successors.
        """
        ids = (each.get("id", "") for each in self.root.iter() if isinstance(each.tag, str))
        last_id = max((int(text) for text in ids if re.fullmatch("[0-9]{1,15}", text)), default=0)
        new_ids = itertools.count(last_id + 1)
        prefix = self.root.tag[: self.root.tag.rfind("}") + 1]

        def child(parent: Element, tag: str, **attributes: str) -> Element:

            link = {f"{parent.tag.removeprefix(prefix)}ID": parent.get("id", "")} if parent.get("id") else {}
            return SubElement(parent, prefix + tag, {**link, "id": str(next(new_ids)), **attributes})

        episodes = self._usable_episodes()
        if not episodes:
            dataset = next(_named(self.root, "dataset"), None)
            dataset = child(self.root, "Dataset") if dataset is None else dataset
            subject = next(_named(dataset, "subject"), None)
            subject = child(dataset, "Subject") if subject is None else subject
            episodes = [child(subject, "Episode", recording_start_time=str(start_time + offset), time_units="uUTC")]
            for label, file in files.items():
                child(episodes[0], "Source", label=label, name=file)
        source_ids = {episode: _source_ids_of(episode) for episode in episodes}
        for record in records:
            episode = _episode_at(episodes, record.time + offset)
            if isinstance(record.origin, Revived):
                episode.append(_parse_strictly(record.origin.stored.decode()))
                continue
            event = child(episode, "Event", type=label_of(record))
            before = former.get(record.origin.stored) if record.origin else None
            for name, start, end in _timestamps(record, offset):
                times = {"onset": str(start)}
                if end is not None:
                    times["offset"] = str(end)
                if name is not None:
                    if name not in source_ids[episode]:
                        source = child(episode, "Source", label=name, name=files.get(name, ""))
                        source_ids[episode][name] = source.get("id", "")
                    times["SourceID"] = source_ids[episode][name]
                child(event, "Timestamp", **times)
            if before is not None:
                _inherit(event, before)

    def serialised(self) -> bytes:
        indent(self.root)
        return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(self.root, "unicode").encode() + b"\n"


def _start_of(episode: Element) -> int:
    text = episode.get("recording_start_time", "").strip()
    return int(text) if re.fullmatch("[0-9]{1,18}", text) else 0


def _episode_at(episodes: list[Element], time: int) -> Element:
    begun = [each for each in episodes if _start_of(each) <= time]
    return max(begun, key=_start_of) if begun else episodes[0]


def _labels_of(episode: Element) -> dict[str | None, str]:
    """Each channel's label, by its ID."""
    return {source.get("id"): source.get("label") or source.get("name", "") for source in _named(episode, "source")}


def _source_ids_of(episode: Element) -> dict[str, str]:
    return {label: source_id for source_id, label in reversed(_labels_of(episode).items()) if source_id}


def _as_bytes(event: Element) -> bytes:
    """An event's XML, the same however the file is indented."""
    alone = copy.copy(event)
    alone.tail = None
    return re.sub(r">\s+<", "><", tostring(alone, "unicode")).encode()


def _inherit(event: Element, before: Element) -> None:
    """Give an event the attributes and children of its predecessor that medtrace does not know."""
    event.attrib = before.attrib | event.attrib
    stamps = {stamp.get("SourceID"): stamp for stamp in _named(before, "timestamp")}
    for stamp in event:
        old = stamps.get(stamp.get("SourceID"))
        if old is not None:
            extras = {name: value for name, value in old.attrib.items() if name not in ("onset", "offset", "vector")}
            stamp.attrib = extras | stamp.attrib
            stamp.extend(old)
    known = set(_named(before, "timestamp"))
    event.extend(each for each in before if each not in known)


def label_of(record: Record) -> str:
    """The `type` attribute that stores a record's kind and text. Raises if XML cannot hold it."""
    if isinstance(record, Seizure):
        text = with_tags(record.text, type=record.classification, onset=record.onset_kind, reviewer=record.reviewer)
        label = f"seizure: {text}" if text else "seizure"
    else:
        label = f"Note: {note_text(record.changed(end_time=None))}"
    if _NOT_XML.search(label + "".join(getattr(record, "channels", ()))):
        raise UnsupportedError("The text holds a control character, which a MAF file cannot store. Remove it.")
    return label


def _timestamps(record: Record, offset: int) -> list[tuple[str | None, int, int | None]]:
    """The channel, onset and end of each Timestamp element of a record's event."""
    start = record.time + offset
    end = None if record.end_time is None else record.end_time + offset
    stored = {stamp["channel"]: stamp for stamp in record.fields.get("timestamps", ())}
    names = record.channels if isinstance(record, Seizure) else [name for name in stored if name]
    stamps: list[tuple[str | None, int, int | None]] = [(name, start, end) for name in names] or [(None, start, end)]
    # The first spans the whole event, as one reader looks no further. The others keep a later onset of their own.
    earliest = min((stamp["onset"] or 0 for stamp in stored.values()), default=0)
    for index, (name, _, _) in enumerate(stamps):
        own = stored.get(name, {}).get("onset")
        if index and own and end and max(start, earliest) < own < end:
            stamps[index] = (name, own, end)
    return stamps


def _fields_of(stamp: Element, labels: dict[str | None, str]) -> dict[str, Any]:
    """What a Timestamp element says."""
    source_id = stamp.get("SourceID")
    onset, offset = _time(stamp.get("onset")), _time(stamp.get("offset"))
    vector = [_time(text) for text in stamp.get("vector", "").split(",") if text.strip()]
    channel = labels.get(source_id) if source_id else None
    return {"channel": channel, "onset": onset, "offset": offset, "vector": vector or None}


def _record(event: Element, labels: dict[str | None, str], place: Origin, offset: int) -> Record:
    stamps = [_fields_of(stamp, labels) for stamp in _named(event, "timestamp")]
    starts = [time for stamp in stamps for time in (stamp["onset"], *(stamp["vector"] or ())) if time is not None]
    if not starts:
        raise ValueError("it has no time")
    ends = [stamp["offset"] for stamp in stamps if stamp["offset"] is not None and stamp["offset"] >= min(starts)]
    time = min(starts) - offset
    end = max(ends) - offset if ends else None
    label = event.get("type", "")
    details: dict[str, Any] = {
        "fields": {"label": label, "timestamps": stamps},
        "origin": Origin(place.file, stored=_as_bytes(event)),
        "encryption": 0,
    }
    kind, _, text = label.partition(":")
    text = text.removeprefix(" ")
    if kind.strip().lower() == "seizure":
        channels = list(dict.fromkeys(stamp["channel"] for stamp in stamps if stamp["channel"]))
        return seizure_from(time, end, text, channels=channels, **details)
    if kind.strip().lower() == "note":
        return note_from(time, text, end, **details)
    return Record(time, label, end, type="Event", **details)
