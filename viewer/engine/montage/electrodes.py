"""What each channel is, judged from the whole list of names."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from medio import ChannelInfo
from medio.toolkit import microvolts_in

EEG, ECG, EOG, EMG, OXIMETRY, OTHER = "EEG", "ECG", "EOG", "EMG", "Oximetry", "DC and other"
LEFT, RIGHT = "left", "right"
TEN_TWENTY = ("Fp1 F7 T7 P7", "F3 C3 P3 O1", "Fz Cz Pz", "F4 C4 P4 O2", "Fp2 F8 T8 P8")

# The rows of the 10-10 system, each with its highest number.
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
_EARS = ("A1", "A2")
_SLOWEST_EEG = 32  # Hz
_UNITS_OF_NO_EEG = ("%", "bpm", "mmhg", "°c", "cmh2o")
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
# A lead's name, a contact's number, and the prime that may follow either: LA3, A'12, B 4'.
_NUMBERED = re.compile(r"([^\W\d_](?:[\w ]*?[^\W\d_])?'?)[ _-]?([0-9]{1,3})('?)")
_MERE_NUMBERING = {"ch", "chan", "channel", "eeg", "csc", "signal"}


@dataclass(frozen=True)
class Electrode:
    """A channel, with what its name tells.

    `site` is a scalp site in its modern name; `lead` and `contact` are set for an intracranial contact.
    """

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
    """LEFT for an odd number, RIGHT for an even one, and nothing for the midline."""
    if not site[-1:].isdigit():
        return ""
    return LEFT if int(site[-1]) % 2 else RIGHT


def side_of_pair(active: str, reference: str) -> str:
    """The side of a derivation between two sites, or nothing if it crosses the midline. An ear does not count."""
    if reference in _EARS:
        return side_of_site(active)
    return _only_side({side_of_site(active), side_of_site(reference)})


def _only_side(sides: set[str]) -> str:
    named = sides - {""}
    return named.pop() if len(named) == 1 else ""


def site_of(name: str) -> str:
    """The modern name of a scalp site, or nothing if it is none."""
    return _SITES.get(name.strip(" .").lower(), "")


def _split(name: str) -> tuple[str, str]:
    """The electrode and the reference that a channel's name gives, without a type such as “EEG” before them."""
    name = re.sub(r" \([0-9]+\)\Z", "", name.replace("’", "'").replace("′", "'")).strip()
    name = re.sub(r"(?i)\A(?:[si]?eeg|ecog|pol)[ _:-]+(?=.*[^\W\d_])", "", name)
    name = re.sub(r"(?i)[ _:](ref|avg)\Z", r"-\1", name)
    first, _, second = (part.strip(" .") for part in name.replace("–", "-").partition("-"))
    if second[:1].isdigit() and not first[-1:].isdigit() and not site_of(first):  # LA-3, or LA-3-Ref
        number, _, second = second.partition("-")
        first += number
    return first, second


def _units_and_scale(info: ChannelInfo) -> tuple[str, float]:
    if not info.units_factor:
        return "counts", 1.0
    microvolts = microvolts_in(info.units)
    if microvolts:
        return "µV", microvolts
    return info.units.strip() or "counts", 1.0


def _kind(info: ChannelInfo, units: str) -> str:
    bare_name = re.sub(r"\A(?:eeg|pol)[ _:-]+| \([0-9]+\)\Z|-(?:ref|le)\Z", "", info.name.lower().strip())
    for kind, pattern in _KINDS:
        if re.fullmatch(pattern, bare_name):
            return kind
    if info.sampling_rate < _SLOWEST_EEG or units.lower() in _UNITS_OF_NO_EEG:
        return OTHER
    return EEG


def _electrode(index: int, label: str, info: ChannelInfo) -> Electrode:
    """What a channel tells by itself."""
    first, second = _split(info.name)
    units, scale = _units_and_scale(info)
    # G2 is a contact where a grid is recorded as pairs, and an amplifier's reference otherwise.
    if second.lower() in _COMMON_REFERENCES and first.lower() != "g1":
        reference = _COMMON_REFERENCES[second.lower()]
        short = first
    else:
        reference = site_of(second) or second.lower()
        short = f"{first}-{second}"
    kind = _kind(info, units)
    return Electrode(index, label, short or label, kind, info.sampling_rate, units, scale, reference=reference)


class _Contact(NamedTuple):
    lead: str
    number: int


def _numbered_groups(names: dict[int, str]) -> dict[str, dict[int, _Contact]]:
    """The channels whose names are a word and a number, by that word in lower case."""
    groups: dict[str, dict[int, _Contact]] = defaultdict(dict)
    for index, name in names.items():
        match = _NUMBERED.fullmatch(name)
        if match and match[1].lower() not in _MERE_NUMBERING:
            word, number, prime = match.groups()
            groups[(word + prime).lower()][index] = _Contact(word + prime, int(number))
    return groups


def _contacts(names: dict[int, str]) -> dict[int, _Contact]:
    """The intracranial ones among the channels. A1, C3 or T4 may be either, so their company decides."""
    groups = _numbered_groups(names)
    sites = {site_of(name) for name in names.values()} - {""}
    has_scalp = bool(sites & {"Fz", "Cz", "Pz"}) or {"Fp1", "Fp2", "O1", "O2"} <= sites
    certain_leads = {
        lead for lead, group in groups.items() if len(group) > 1 and not all(site_of(names[index]) for index in group)
    }
    contacts: dict[int, _Contact] = {}
    for lead, group in groups.items():
        numbers = {contact.number for contact in group.values()}
        has_no_scalp_name = not any(site_of(names[index]) for index in group)
        counts_like_a_lead = {1, 2, 3} <= numbers and site_of(lead + "z") not in sites
        is_among_leads = bool(certain_leads) and not has_scalp and len(contacts) + len(certain_leads) > 1
        if (
            has_no_scalp_name
            or (counts_like_a_lead and (lead in certain_leads or not has_scalp))
            or (is_among_leads and {1, 2} <= numbers)
        ):
            spelling = next(iter(group.values())).lead
            contacts |= {index: _Contact(spelling, contact.number) for index, contact in group.items()}
    return contacts


def _side_of_lead(lead: str, any_is_primed: bool) -> str:
    """Where some leads have a prime, those are the left ones. Otherwise the first letter may tell."""
    if any_is_primed:
        return LEFT if lead.endswith("'") else RIGHT
    return {"l": LEFT, "r": RIGHT}.get(lead[0].lower(), "")


def _unique_labels(channels: Sequence[ChannelInfo]) -> list[str]:
    labels: dict[str, None] = {}
    for info in channels:
        label, copies = info.name, 1
        while label in labels:
            copies += 1
            label = f"{info.name} ({copies})"
        labels[label] = None
    return list(labels)


def classify(channels: Sequence[ChannelInfo]) -> list[Electrode]:
    """An electrode for each channel, in their order."""
    electrodes = [_electrode(index, label, channels[index]) for index, label in enumerate(_unique_labels(channels))]
    names = {each.index: _split(channels[each.index].name)[0] for each in electrodes if each.kind == EEG}
    contacts = _contacts(names)
    any_is_primed = any(contact.lead.endswith("'") for contact in contacts.values())
    # E1 and E2 are the eyes, unless there is an E3.
    e_is_eyes = {contact.number for contact in contacts.values() if contact.lead.lower() == "e"} <= {1, 2}
    for index, name in names.items():
        electrode, contact, site = electrodes[index], contacts.get(index), site_of(name)
        if contact and e_is_eyes and contact.lead.lower() == "e":
            electrode = replace(electrode, kind=EOG)
        elif contact:
            side = _side_of_lead(contact.lead, any_is_primed)
            electrode = replace(electrode, lead=contact.lead, contact=contact.number, side=side)
        elif site:
            electrode = replace(electrode, site=site, side=side_of_pair(site, site_of(electrode.reference)))
        else:
            named_sides = {side for side in (LEFT, RIGHT) if side in channels[index].name.lower()}
            electrode = replace(electrode, side=_only_side(named_sides))
        electrodes[index] = electrode
    return electrodes
