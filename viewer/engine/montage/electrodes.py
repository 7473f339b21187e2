"""What each channel is, judged from the whole list of names."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from medio import ChannelInfo
from medio.toolkit import microvolts_in

EEG, ECG, EOG, EMG, OXIMETRY, OTHER = "EEG", "ECG", "EOG", "EMG", "Oximetry", "DC and other"
LEFT, RIGHT = "left", "right"
TEN_TWENTY = ("Fp1 F7 T7 P7", "F3 C3 P3 O1", "Fz Cz Pz", "F4 C4 P4 O2", "Fp2 F8 T8 P8")

_ROWS = {
    "Fp": 2,
    "AF": 10,
    "F": 10,
    "FC": 6,
    "FT": 10,
    "C": 6,
    "T": 10,
    "CP": 6,
    "TP": 10,
    "P": 10,
    "PO": 10,
    "O": 2,
    "A": 2,
    "M": 2,
    "Sp": 2,
}
_SITES = {f"{row}{n}".lower(): f"{row}{n}" for row, last in _ROWS.items() for n in (*range(1, last + 1), "z")}
_SITES |= {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8", "m1": "A1", "m2": "A2", "iz": "Iz", "nz": "Nz"}
_KINDS = (
    (ECG, r"e[ck]g.*|.*[ _-]e[ck]g.*"),
    (EOG, r"[lrhv]?eog.*|.*[ _-]eog.*|(loc|roc|pg[12]|eo[12])(\b.*)?"),
    (EMG, r"[lr]?emg.*|.*[ _-]emg.*|chin.*|leg.*|em[12]"),
    (OXIMETRY, r"s[ap]o2.*|osat|oxy.*"),
    (
        OTHER,
        r"dc[ _-]?[0-9]*|trig.*|stim.*|status|events?|mark.*|pho(tic.*)?|pr|hr|pulse.*|pleth.*|resp.*|(air)?flow.*"
        r"|thor.*|chest.*|abd.*|snore.*|temp(erature)?|sync.*|ttl.*|ibi|bursts|suppr",
    ),
)
_COMMON_REFERENCES = {
    "": "",
    "ref": "",
    "ref1": "",
    "org": "",
    "g2": "",
    "le": "le",
    "ar": "avg",
    "av": "avg",
    "avg": "avg",
    "car": "avg",
}
_NUMBERED = re.compile(r"([^\W\d_](?:[\w ]*?[^\W\d_])?'?)[ _-]?([0-9]{1,3})('?)")
_MERE_NUMBERING = {"ch", "chan", "channel", "eeg", "csc", "signal"}


@dataclass(frozen=True)
class Electrode:
    """`site` is a scalp site in its modern name; `lead` and `contact` are set for an intracranial contact."""

    index: int
    label: str  # The channel's name, made unique.
    short: str  # Without type and reference.
    kind: str
    rate: float
    units: str  # "µV" for any voltage, to which `scale` converts.
    scale: float
    site: str = ""
    lead: str = ""
    contact: int = 0
    reference: str = ""  # What it was recorded against, if the name says. Only equal references cancel.
    side: str = ""


def side_of_site(site: str) -> str:
    return "" if not site[-1:].isdigit() else LEFT if int(site[-1]) % 2 else RIGHT


def site_of(name: str) -> str:
    return _SITES.get(name.strip(" .").lower(), "")


def _split(name: str) -> tuple[str, str]:
    """The electrode and its reference."""
    name = re.sub(r" \([0-9]+\)\Z", "", name.replace("’", "'").replace("′", "'")).strip()
    name = re.sub(r"(?i)\A(?:[si]?eeg|ecog|pol)[ _:-]+(?=.*[^\W\d_])", "", name)
    name = re.sub(r"(?i)[ _:](ref|avg)\Z", r"-\1", name)
    first, _, second = (part.strip(" .") for part in name.replace("–", "-").partition("-"))
    if second[:1].isdigit() and not first[-1:].isdigit() and not site_of(first):  # LA-3, or LA-3-Ref
        number, _, second = second.partition("-")
        first += number
    return first, second


def _electrode(index: int, label: str, info: ChannelInfo) -> Electrode:
    first, second = _split(info.name)
    scale = microvolts_in(info.units) if info.units_factor else None
    units = "µV" if scale else info.units.strip() if info.units_factor and info.units.strip() else "counts"
    bare = re.sub(r"\A(?:eeg|pol)[ _:-]+| \([0-9]+\)\Z|-(?:ref|le)\Z", "", info.name.lower().strip())
    kind = next((kind for kind, pattern in _KINDS if re.fullmatch(pattern, bare)), EEG)
    if kind == EEG and (info.sampling_rate < 32 or units.lower() in ("%", "bpm", "mmhg", "°c", "cmh2o")):
        kind = OTHER
    # G2 is a contact where a grid is recorded as pairs, and an amplifier's reference otherwise.
    is_common = second.lower() in _COMMON_REFERENCES and first.lower() != "g1"
    reference = _COMMON_REFERENCES[second.lower()] if is_common else site_of(second) or second.lower()
    short = first if is_common else f"{first}-{second}"
    return Electrode(index, label, short or label, kind, info.sampling_rate, units, scale or 1.0, reference=reference)


def _leads(names: dict[int, str]) -> dict[int, tuple[str, int]]:
    """The lead and contact of each intracranial channel. A1, C3 or T4 may be either, so their company decides."""
    groups: dict[str, dict[int, tuple[str, int]]] = defaultdict(dict)
    for index, name in names.items():
        if (match := _NUMBERED.fullmatch(name)) and match[1].lower() not in _MERE_NUMBERING:
            groups[(match[1] + match[3]).lower()][index] = (match[1] + match[3], int(match[2]))
    sites = {site_of(name) for name in names.values()}
    has_scalp = bool(sites & {"Fz", "Cz", "Pz"}) or {"Fp1", "Fp2", "O1", "O2"} <= sites
    certain = {lead for lead, group in groups.items() if len(group) > 1 and not all(site_of(names[i]) for i in group)}
    contacts: dict[int, tuple[str, int]] = {}
    for lead, group in groups.items():
        numbers = {number for _, number in group.values()}
        like_a_lead = {1, 2, 3} <= numbers and not site_of(lead + "z") in sites - {""}  # noqa: E713
        is_foreign = not any(site_of(names[index]) for index in group)
        if (
            is_foreign
            or (like_a_lead and (lead in certain or not has_scalp))
            or (certain and not has_scalp and len(group) > 1 and {1, 2} <= numbers and len(contacts) + len(certain) > 1)
        ):
            spelling = next(iter(group.values()))[0]
            contacts |= {index: (spelling, number) for index, (_, number) in group.items()}
    return contacts


def classify(channels: Sequence[ChannelInfo]) -> list[Electrode]:
    electrodes, seen = [], set()
    for index, info in enumerate(channels):
        label = next(
            each for each in (info.name, *(f"{info.name} ({n})" for n in range(2, index + 3))) if each not in seen
        )
        seen.add(label)
        electrodes.append(_electrode(index, label, info))
    names = {each.index: _split(channels[each.index].name)[0] for each in electrodes if each.kind == EEG}
    contacts = _leads(names)
    primed = any(lead.endswith("'") for lead, _ in contacts.values())
    only_eyes = {number for lead, number in contacts.values() if lead.lower() == "e"} <= {1, 2}
    for index, name in names.items():
        each = electrodes[index]
        if index in contacts and only_eyes and contacts[index][0].lower() == "e":
            each = replace(each, kind=EOG)
        elif index in contacts:
            lead, number = contacts[index]
            side = (
                (LEFT if lead.endswith("'") else RIGHT) if primed else {"l": LEFT, "r": RIGHT}.get(lead[0].lower(), "")
            )
            each = replace(each, lead=lead, contact=number, side=side)
        elif site := site_of(name):
            sides = {
                side_of_site(site),
                side_of_site(site_of(each.reference)) if each.reference not in ("A1", "A2") else "",
            } - {""}
            each = replace(each, site=site, side=sides.pop() if len(sides) == 1 else "")
        else:
            sides = {side for side in (LEFT, RIGHT) if side in channels[index].name.lower()}
            each = replace(each, side=sides.pop() if len(sides) == 1 else "")
        electrodes[index] = each
    return electrodes
