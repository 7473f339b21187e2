"""How far each channel reached at one moment. Results hold only for that, so they are checked against it."""

from dataclasses import dataclass

from medio import Session
from viewer.engine.times import AxisTime

Span = tuple[AxisTime, AxisTime]


@dataclass(frozen=True)
class Reach:
    spans: tuple[Span | None, ...]  # Of each channel. None if it has no samples.
    end_time: AxisTime  # The session's own, which follows the channels' a moment later.

    @staticmethod
    def of(session: Session) -> "Reach":
        """As far as the session knows. The files may be longer."""
        return Reach(tuple(channel.span for channel in session.channels), session.end_time)

    def differences(self, other: "Reach") -> list[Span]:
        """The stretches that some channel reaches into in only one of the two. They may overlap."""
        found: list[Span] = []
        for own, others in zip(self.spans, other.spans, strict=True):
            if own and others:
                found += [(min(edges), max(edges)) for edges in zip(own, others, strict=True) if edges[0] != edges[1]]
            else:
                found += [span for span in (own, others) if span]
        return found
