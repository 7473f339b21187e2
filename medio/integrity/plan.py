"""What a repair is going to do, as the planner of each format gathers it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from medio.session import Session
from medio.storage.files import Files

# A file's new bytes, whole or in chunks. None puts the file aside.
Content = bytes | Iterable[bytes] | None
# Gives the paths of files and their new contents. It is called only when the repair is applied.
ContentMaker = Callable[[], Iterable[tuple[str, Content]]]


@dataclass
class RepairPlan:
    """The steps of a repair in words, and the work behind them."""

    root: Path
    steps: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    makers: list[ContentMaker] = field(default_factory=list)
    parity_to_remake: set[str] = field(default_factory=set)  # Named from the root.
    mends_records: bool = False
    stamps: dict[str, object] = field(default_factory=dict)  # By path, of the files that the steps rely on.

    def add_step(self, text: str, maker: ContentMaker | None = None, relies_on: Iterable[str] = ()) -> None:
        """Add a step. The whole repair is refused if a file that it `relies_on` changes from now on."""
        self.steps.append(text)
        if maker:
            self.makers.append(maker)
        for path in relies_on:
            self.stamps[path] = Files().stamp(path)

    def name(self, path: str) -> str:
        """A file's name from the recording's root."""
        return Path(path).relative_to(self.root).as_posix()

    def files_have_changed(self, files: Files) -> bool:
        return any(files.stamp(path) != stamp for path, stamp in self.stamps.items())


def record_losses(session: Session) -> dict[str, str]:
    """What to say of each damaged record file that is rebuilt from what is left of it, by its path."""
    return {
        str(Path(session.store.root, file.place.file)): f" It {file.damage}. Nothing here can restore what is lost."
        for file in session.store.files()
        if file.damaged and not file.is_unreadable
    }
