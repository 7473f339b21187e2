"""The time offset and the zone of a MED copy."""

from collections.abc import Sequence

from medio.clock import DAY, HOUR, SECOND, DaylightRule, Zone, to_datetime
from medio.med.session import MedSession
from medio.records.types import Record
from medio.session import Session

_OLDEST_MARK = 365 * DAY  # A mark that is longer before the start than this has no real time.
_HALF_A_YEAR = 180 * DAY  # Where only one change of the clocks is known, the other is put so much later.
_DAYLIGHT_SECONDS = 3600


def med_zone(zone: Zone | None) -> Zone | None:
    """A zone as MED can store it: with yearly rules, where MEF gives the instants at which the clocks change."""
    if not zone or not zone.steps:
        return zone
    (first_instant, first_step), *later = sorted(zone.steps)
    instant_back = later[0][0] if later else first_instant + _HALF_A_YEAR
    instants = {first_step: first_instant, -first_step: instant_back}
    start = _yearly_rule(instants[_DAYLIGHT_SECONDS], direction=1)
    end = _yearly_rule(instants[-_DAYLIGHT_SECONDS], direction=-1)
    # The source's offset is that at its start, which is in summer if the clocks first go back.
    standard_offset = zone.utc_offset + min(first_step, 0)
    return Zone(standard_offset, "", "", (start, end))


def _yearly_rule(instant: int, direction: int) -> DaylightRule:
    """The rule that moves the clocks by an hour on this date of every year, at the nearest full hour of UTC."""
    moment = to_datetime(instant + HOUR // 2)
    return DaylightRule(
        kind=direction,
        weekday=-1,
        week=0,
        day=moment.day,
        month=moment.month - 1,
        hour=moment.hour,
        in_utc=1,
        minutes=60 * direction,
    )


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
