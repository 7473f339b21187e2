"""The header of an EDF copy, and what of the subject, the date and the channels' names goes into it."""

import re
import unicodedata

from medio.clock import DAY, to_datetime
from medio.conversion.edf_grid import RecordGrid
from medio.conversion.edf_signal import SignalCopy
from medio.conversion.selection import Selection
from medio.edf import header as headers

_ANNOTATION_LABEL = "EDF Annotations"
_LONGEST_NAME = 36  # So that the subject's code and name both fit the patient field.
_LABEL_HEAD, _LABEL_TAIL = 10, 5  # The characters that a shortened label keeps of its start and of its end.


def edf_header(selection: Selection, grid: RecordGrid, signals: list[SignalCopy], annotation_samples: int) -> bytes:
    """The header for these calibrated signals, and an annotation signal after them."""
    labels = [_ANNOTATION_LABEL]
    parts = []
    for signal in signals:
        label = _label(selection, signal.channel.name, labels)
        labels.append(label)
        parts.append(_signal_fields(signal, label))
    parts.append(
        {
            "label": _ANNOTATION_LABEL,
            "physical_min": -1,
            "physical_max": 1,
            "digital_min": -32768,
            "digital_max": 32767,
            "samples": annotation_samples,
        }
    )
    return headers.assemble(_main_fields(selection, grid, len(parts)), parts)


def _main_fields(selection: Selection, grid: RecordGrid, signal_count: int) -> dict[str, object]:
    start = to_datetime(grid.wall_start)
    if selection.session.clock.knows_date and not selection.options.deidentify and start.year in headers.YEARS:
        full_date = f"{start.day:02}-{headers.MONTHS[start.month - 1]}-{start.year}"
        short_date = f"{start:%d.%m.%y}"
    else:  # As EDF+ writes a date that is withheld.
        full_date = "X"
        short_date = "01.01.85"
    return {
        "version": 0,
        "patient": _patient(selection),
        "recording": f"Startdate {full_date} X X medtrace",
        "start_date": short_date,
        "start_time": f"{to_datetime(grid.wall_start % DAY):%H.%M.%S}",
        "header_bytes": headers.PART_BYTES * (signal_count + 1),
        "variant": "EDF+C",
        "record_count": grid.record_count,
        "record_seconds": grid.record_seconds,
        "signal_count": signal_count,
    }


def _patient(selection: Selection) -> str:
    """The code, sex, birth date and name of the subject, with X for each that is not given."""
    session, options = selection.session, selection.options
    # What was behind a password goes into a file that has none only if that was chosen.
    is_protected = session.is_encrypted and options.keep_encryption
    if not session.subject or options.deidentify or is_protected:
        return "X X X X"
    return f"{_one_word(session.subject.id)} X X {_one_word(session.subject.name)}"


def _one_word(text: str) -> str:
    return _ascii(text).replace(" ", "_")[:_LONGEST_NAME] or "X"


def _signal_fields(signal: SignalCopy, label: str) -> dict[str, object]:
    return {
        "label": label,
        "units": "uV" if signal.is_voltage else _ascii(signal.channel.units),
        "physical_min": signal.physical_min,
        "physical_max": signal.physical_max,
        "digital_min": signal.digital_min,
        "digital_max": signal.digital_min + signal.steps,
        "samples": signal.samples_per_record,
    }


def _label(selection: Selection, name: str, taken: list[str]) -> str:
    """A channel's name in sixteen ASCII characters. A long one keeps its end, which has the contact's number."""
    label = _ascii(name).strip()
    if len(label) > headers.SIGNAL_FIELDS["label"]:
        label = f"{label[:_LABEL_HEAD]}~{label[-_LABEL_TAIL:]}"
    passes_for_annotations = label.lower().endswith("df annotations")
    if label in taken or passes_for_annotations:
        label = f"{label[:_LABEL_HEAD]}({len(taken)})"
    if label != name:
        selection.notice(f"Channel “{name}” is named “{label}” in the copy, to suit EDF.")
    return label


def _ascii(text: str) -> str:
    """Text without its accents, with u for µ and an underscore for any other character that a header cannot hold."""
    decomposed = unicodedata.normalize("NFKD", text.replace("µ", "u").replace("μ", "u"))
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.sub(r"[^ -~]", "_", unaccented)
