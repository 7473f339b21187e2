"""How numbers, filters and marks are written on and around a page."""

from medio import Record, Seizure, describe
from viewer.engine.signal.filters import Filter

_LONGEST_SUMMARY = 200  # Characters, which is more than a label or a tool tip has room for.


def number(value: float) -> str:
    """A value to three digits, or from a thousand upward in full, so that it needs no exponent."""
    return f"{value:.10g}" if abs(value) >= 1000 else f"{value:.3g}"


def filter_parts(spec: Filter) -> list[str]:
    """A few words on each setting of a filter, such as "LFF 1 Hz" and "Notch off"."""
    frequencies = {"LFF": spec.lff, "HFF": spec.hff, "Notch": spec.notch}
    parts = [f"{name} {number(hertz)} Hz" if hertz else f"{name} off" for name, hertz in frequencies.items()]
    if spec.zero_phase:
        parts.append("zero-phase")
    return parts


def filter_text(spec: Filter) -> str:
    return " · ".join(filter_parts(spec))


def mark_title(record: Record) -> str:
    """One line that says what a mark is. A note is known by its text alone."""
    summary = " ".join(describe.summary(record)[:_LONGEST_SUMMARY].split())
    if record.type == "Note" and not record.locked:
        return summary or "Note"
    kind = describe.type_name(record)
    if isinstance(record, Seizure) and record.end_time is None:
        kind += " (end open)"
    return f"{kind}: {summary}" if summary else kind
