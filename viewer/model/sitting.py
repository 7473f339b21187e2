"""What one window has open, and whether it is locked."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from viewer.model.start_options import StartOptions
from viewer.model.user import settings as stored
from viewer.model.user.settings import Settings

if TYPE_CHECKING:
    from viewer.model.loading import Loaded
    from viewer.model.marks.unsaved import Unsaved
    from viewer.model.marks.waiting import Bundle
    from viewer.model.review import Review


class Stage(Enum):
    NOTHING_OPEN = auto()
    READING = auto()
    BLANKED = auto()  # Hidden, but the keys are kept until some work that needs them has ended.
    LOCKED = auto()


@dataclass(frozen=True)
class Locked:
    """All that is remembered of a locked recording."""

    path: str
    has_password: bool
    has_changes_left: bool  # Whether some were not in the recording when it was locked.


class Sitting(QObject):
    """What one window has open, and whether that is locked."""

    changed = Signal()  # The stage.
    review_began = Signal(object)
    review_ending = Signal()  # Its models still work, so that their widgets can let go.

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.stage = Stage.NOTHING_OPEN
        self.review: Review | None = None
        self.locked: Locked | None = None
        self._settings = settings
        # The edits that could be stored nowhere, by their recording's identity and path.
        self._stranded: dict[tuple[str, str], list[Unsaved]] = {}

    @property
    def has_stranded_edits(self) -> bool:
        """Whether quitting would lose edits of a recording that is closed or locked."""
        return bool(self._stranded)

    @property
    def marks_are_safe(self) -> bool:
        return not self._stranded and not (self.review and self.review.marks.is_at_risk)

    def begin(self, loaded: "Loaded", options: StartOptions, offered: "Bundle | None" = None) -> None:
        """Read a recording in place of any other. `offered` are waiting marks for which the reader chose it.

        If an option does not suit the recording, it is opened all the same, and then MedioError is raised.
        """
        # These bring in the compiler, which the start page must not wait for.
        from viewer.model import reading_state
        from viewer.model.review import Review

        session, former = loaded.recording.session, self.review
        self._end_review()
        if former and former.timeline.part.identity == session.identity:
            loaded.state = reading_state.read(session)  # It has only now been stored.
        self.review = review = Review(loaded, self._settings)
        if offered:
            review.marks.saver.also_offer(offered)
        self._hand_back_stranded(review)
        if self._settings.keep_recent:
            stored.remember(session.path)
        self.locked = None
        try:
            options.apply(review.pane)  # Before anything shows the pane, so that its first page is the right one.
        finally:
            self.review_began.emit(review)
            self._enter(Stage.READING)

    def take_in_higher_password(self) -> None:
        if self.review:
            self.review.unlocked()
            self._hand_back_stranded(self.review)
            self.changed.emit()

    def blank(self) -> None:
        if self.review:
            self._enter(Stage.BLANKED)

    def lock(self) -> None:
        """Drop the keys and all decoded data, and remember only where the recording is."""
        if review := self.review:
            self.blank()  # First, so that nothing shows while the rest is done.
            self._end_review()
            part = review.timeline.part
            self.locked = Locked(part.path, part.is_encrypted, bool(review.marks.saver.changes_left))
            self._enter(Stage.LOCKED)

    def close(self) -> None:
        self._end_review()
        self.locked = None
        self._enter(Stage.NOTHING_OPEN)

    def _enter(self, stage: Stage) -> None:
        self.stage = stage
        self.changed.emit()

    def _end_review(self) -> None:
        if not (review := self.review):
            return
        self.review_ending.emit()
        self.review, part = None, review.timeline.part
        if stranded := review.close():
            self._stranded.setdefault((part.identity, part.path), []).extend(stranded)
        review.deleteLater()

    def _hand_back_stranded(self, review: "Review") -> None:
        """Those that were made with a higher password stay out of sight until it is entered."""
        part = review.timeline.part
        for unsaved in self._stranded.pop((part.identity, part.path), []):
            if unsaved.level <= part.keys.level:
                review.marks.submit(unsaved)
            else:
                self._stranded.setdefault((part.identity, part.path), []).append(unsaved)
