"""The time offset and the zone of a MED copy."""

from collections.abc import Sequence

from medio.clock import DAY, HOUR, SECOND, DaylightRule, Zone, to_datetime
from medio.med.session import MedSession
from medio.records.types import Record
from medio.session import Session

_OLDEST_MARK = 365 * DAY  # A mark that is longer before the start than this has no real time.


def med_zone(zone: Zone | None) -> Zone | None:
    """MEF gives the instants at which the clocks change, where MED has yearly rules."""
    if not zone or not zone.steps:
        return zone
    (at, step), *later = sorted(zone.steps)
    changes = {step: at, -step: later[0][0] if later else at + 180 * DAY}
    days = {step: to_datetime(at + HOUR // 2) for step, at in changes.items()}
    start, end = (
        DaylightRule(
            sign, -1, 0, days[3600 * sign].day, days[3600 * sign].month - 1, days[3600 * sign].hour, 1, 60 * sign
        )
        for sign in (1, -1)
    )
    return Zone(zone.utc_offset + min(step, 0), "", "", (start, end))


def med_time_offset(session: Session, records: Sequence[Record]) -> int:
    """The midnight, in local standard time, before the recording and its marks. 0 if the date is not known.

    A stored time then tells the time of day and not the date. It also stays below the offset, which matters because
    the reference library takes a larger one for true UTC. A MED recording that meets this keeps its offset.
    """
    offset = session.time_offset
    if offset is None:
        return 0
    if isinstance(session, MedSession) and (offset == 0 or session.end_time < offset):
        return offset
    if not session.clock.knows_date:
        return 0
    times = [record.time for record in records if record.time > session.start_time - _OLDEST_MARK]
    zone = med_zone(session.zone) or Zone()
    first = offset + min([session.start_time, *times])
    return first - (first + zone.utc_offset * SECOND) % DAY
