"""Locks by which one window keeps a file or folder of its own from the others."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from filelock import BaseFileLock


def lock_beside(path: Path | None) -> "BaseFileLock":
    """A lock for that path, not yet taken. It does not wait, and any thread may release it."""
    import filelock  # Slow to import, and the first page does not need it.

    return filelock.FileLock(f"{path}.lock", timeout=0, thread_local=False)
