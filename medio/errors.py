"""The failures on bad input. A message names the file, the cause and what to do."""

from dataclasses import dataclass

__all__ = [
    "CancelledError",
    "DamagedError",
    "MedioError",
    "NotARecordingError",
    "PasswordError",
    "Problem",
    "ReadOnlyError",
    "UnavailableError",
    "UnsupportedError",
    "WrongPasswordError",
    "reason",
]


class MedioError(Exception):
    """Base of all errors raised for bad input."""


class NotARecordingError(MedioError):
    """The path is missing, or holds no recording."""


class PasswordError(MedioError):
    """A password is needed, or the one given is wrong. `hints` maps a level to its stored hint."""

    def __init__(self, message: str, hints: dict[int, str] | None = None) -> None:
        super().__init__(message)
        self.hints = hints or {}


class WrongPasswordError(PasswordError):
    """A password was given, and it is none of the recording's."""


class DamagedError(MedioError):
    """Stored bytes contradict their checksum or the format."""


class UnsupportedError(MedioError):
    """The input is of a variant that is not handled, or beyond a stated limit."""


class UnavailableError(MedioError):
    """The system failed to read a file; trying again may work."""


class ReadOnlyError(MedioError):
    """The recording cannot be written at present. `cause`, if known, completes "It cannot be written:"."""

    cause = ""

    @classmethod
    def of(cls, path: object, cause: str) -> "ReadOnlyError":
        error = cls(f"{path} cannot be written: {cause}.")
        error.cause = cause
        return error


class CancelledError(MedioError):
    """A progress callback stopped the work."""


@dataclass(frozen=True)
class Problem:
    """Something wrong with a recording that does not stop the rest from being read.

    With a time span, signal is missing there: on `channel`, or on all channels if that is None.
    """

    file: str
    message: str
    channel: str | None = None
    start_time: int | None = None
    end_time: int | None = None
    is_unfinished: bool = False  # It is a segment that was interrupted or is still being recorded.


def reason(error: Exception) -> str:
    """The cause of an error in words, without Python's decoration."""
    return (error.strerror if isinstance(error, OSError) else None) or str(error)
