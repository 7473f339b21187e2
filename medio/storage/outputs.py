"""Deciding whether a file may be written as an output."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from medio.errors import ReadOnlyError, reason
from medio.storage.durable import write_atomically

_OF_A_RECORDING = re.compile(r"\.([rtv](dat|idx|met)|maf|mef|[eb]df|rec|tar)\Z", re.IGNORECASE)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors in the block into ReadOnlyError."""
    try:
        yield
    except OSError as error:
        raise ReadOnlyError(f"{path} cannot be written: {reason(error)}. Choose another place.") from error


def check_free(path: Path, overwrite: bool) -> None:
    """Raise unless an output may be written there. Nothing is replaced unasked, and a recording's file never."""
    with writing(path):
        if _OF_A_RECORDING.search(path.name):
            raise ReadOnlyError(f"{path} is named like a file of a recording. Choose another name.")
        if path.is_dir():
            raise ReadOnlyError(f"{path} is a folder. Name a file.")
        if not overwrite and path.exists() and path.stat().st_size:
            raise ReadOnlyError(f"{path} exists already. Choose another name, or use --overwrite.")


def save_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    with writing(path):
        write_atomically(path, text.encode(encoding, "replace"))
