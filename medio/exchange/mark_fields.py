"""What a file holds of a mark besides its times: the fields, their texts, and the mark that such texts stand for."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from medio.records import describe, seizure_types
from medio.records.types import ONSET_CODES, Note, Record, Seizure, Span


@dataclass(frozen=True)
class MarkField:
    name: str  # In CSV and JSON.
    titles: tuple[str, ...]  # That mean it on import, in lower case and with letters only.
    bids_name: str | None = None  # If it differs.


# In the order of an exported table's columns. `texts_of` writes each, and `mark_from` reads it.
FIELDS = (
    MarkField("type", ("type", "trialtype", "eventtype", "event"), bids_name="trial_type"),
    MarkField("text", ("text", "description", "label", "note", "notes", "annotation", "comment", "comments")),
    MarkField("channels", ("channels", "channel"), bids_name="channel"),
    MarkField("onset_kind", ("onsetkind",)),
    MarkField("classification", ("classification", "seizuretype")),
    MarkField("reviewer", ("reviewer",)),
)


def exportable(records: Iterable[Record]) -> list[Record]:
    """The records that are marks, and can be read."""
    return [record for record in records if not (record.locked or record.damaged or describe.is_housekeeping(record))]


def texts_of(record: Record) -> dict[str, str]:
    """The text of each field of a mark, in the order of `FIELDS`. It is empty where the mark has no such field."""
    texts = {field.name: "" for field in FIELDS}
    texts["type"] = describe.type_name(record).lower()
    if isinstance(record, Seizure):
        texts["text"] = record.text
        texts["channels"] = channel_list(record.channels)
        texts["onset_kind"] = record.onset_kind
        texts["classification"] = record.classification
        texts["reviewer"] = record.reviewer
    else:
        texts["text"] = describe.summary(record)
    return texts


def mark_from(time: int, end: int | None, texts: Mapping[str, str], can_store_spans: bool) -> Record:
    """The mark that the texts of its fields describe. `texts` lacks the fields that the file has no column for."""
    kind = kind_of(texts)
    if kind in ("seizure", "seiz", "sz") or kind.startswith("sz_"):
        return _seizure_from(time, end, texts)
    if end == time:
        end = None
    if kind == "span" and end is not None and can_store_spans:
        return Span(time, texts.get("text", ""), end)
    return Note(time, _note_text(texts), end)


def kind_of(texts: Mapping[str, str]) -> str:
    """A mark's type as its file states it, in lower case."""
    return texts.get("type", "").strip().lower()


def _seizure_from(time: int, end: int | None, texts: Mapping[str, str]) -> Seizure:
    coded_classification, coded_onset_kind = seizure_types.from_szcore(kind_of(texts))
    stated_onset_kind = texts.get("onset_kind", "")
    onset_kind = stated_onset_kind.strip().lower().replace("generalized", "generalised") or coded_onset_kind
    if onset_kind and onset_kind not in ONSET_CODES:
        raise ValueError(f"the onset kind “{stated_onset_kind}” is not one of {', '.join(ONSET_CODES)}")
    return Seizure(
        time,
        end,
        texts.get("text", ""),
        _channel_names(texts.get("channels", "")),
        onset_kind=onset_kind,
        classification=texts.get("classification") or coded_classification,
        reviewer=texts.get("reviewer", ""),
    )


def _note_text(texts: Mapping[str, str]) -> str:
    """A note's text. Its type goes in front if that is another program's word, or all that the file has."""
    kind, text = kind_of(texts), texts.get("text", "")
    is_our_word = kind == "span" or kind.capitalize() in describe.TYPE_NAMES or kind.startswith("other (")
    if not kind or (is_our_word and "text" in texts):
        return text
    return f"{texts['type']}: {text}" if text else texts["type"]


def channel_list(names: Iterable[str]) -> str:
    """Names with commas between them. A backslash escapes a comma or a backslash within one."""
    return ",".join(name.replace("\\", "\\\\").replace(",", "\\,") for name in names)


def _channel_names(text: str) -> list[str]:
    """The names in a `channel_list`. "all" names none in particular."""
    if text.lower() == "all":
        return []
    escaped = re.findall(r"(?:\\.|[^,\\])+", text)
    return [re.sub(r"\\(.)", r"\1", name).strip() for name in escaped if name.strip()]
