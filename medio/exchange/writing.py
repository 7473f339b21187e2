"""What every format's writer is handed, and how times are written: as seconds from the first sample."""

from dataclasses import dataclass

from medio.clock import SECOND
from medio.records.types import Record, Seizure
from medio.session import Session


@dataclass(frozen=True)
class Export:
    """Marks that are to be written, with what is known of their recording."""

    marks: list[Record]
    start_time: int
    session: Session | None = None  # None if the recording is not at hand.
    with_date: bool = False


def seconds_text(microseconds: int) -> str:
    """Exact seconds, without trailing zeros."""
    whole, fraction = divmod(abs(microseconds), SECOND)
    sign = "-" if microseconds < 0 else ""
    return f"{sign}{whole}.{fraction:06}".rstrip("0").removesuffix(".")


def duration_cell(record: Record, unknown: str) -> str:
    """A mark's duration. Without an end, a seizure's is `unknown` and any other mark's is zero."""
    if record.end_time is None:
        return unknown if isinstance(record, Seizure) else "0"
    return seconds_text(record.end_time - record.time)
