"""What to copy, and what of the subject goes with it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from medio.med import Compression, Passwords


@dataclass(frozen=True)
class Options:
    """The choices of a conversion. Times are on the source's axis, and None means all there is."""

    start_time: int | None = None
    end_time: int | None = None
    channels: Sequence[str] | None = None
    deidentify: bool = False
    keep_text: bool = False  # Keep free text in a de-identified copy.
    keep_encryption: bool = True  # Give the copy the source's passwords, unless there are new `passwords`.
    passwords: Passwords | None = None
    video: bool = False
    version: str | None = None  # MED 1.0, unless only 1.1 can take the passwords or a camera's orientation.
    compression: Compression = field(default_factory=Compression)
    parity: bool = False
