"""What a detector points the reader to. It is a machine's guess until the reader confirms it."""

from dataclasses import dataclass
from enum import Enum, auto

from viewer.engine.montage.montages import Trace
from viewer.engine.times import Elapsed

DEFAULT_SENSITIVITY = 0.5


class Kind(Enum):
    SEIZURE = auto()


class Status(Enum):
    OPEN = auto()
    ACCEPTED = auto()  # It lies in a mark.
    REJECTED = auto()


@dataclass(frozen=True)
class Finding:
    kind: Kind
    start: Elapsed
    end: Elapsed
    traces: tuple[Trace, ...]  # The clearest first.
    confidence: float  # From 0 to 1.
    remark: str = ""  # A few words for the reader, such as "6.0 to 3.5 Hz".
    status: Status = Status.OPEN

    @property
    def labels(self) -> list[str]:
        return [trace.label for trace in self.traces]

    def is_shown_at(self, sensitivity: float) -> bool:
        """Whether it is confident enough for a sensitivity from 0, which shows nothing, to 1, which shows all."""
        return self.confidence >= 1 - sensitivity
