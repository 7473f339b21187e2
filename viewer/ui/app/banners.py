"""The lines above the traces that tell of a lasting state. Each shows only while it has something to say."""

from viewer.model.file_watch import FileWatch
from viewer.model.marks.marks import Marks
from viewer.model.marks.saver import SaveState
from viewer.model.time_cursor import TimeCursor
from viewer.ui.app import save_notices
from viewer.ui.widgets.action_lookup import ActionLookup
from viewer.ui.widgets.banner import Banner


class UnreachableBanner(Banner):
    def __init__(self, watch: FileWatch) -> None:
        super().__init__(("Try again", watch.look_now))
        self._watch = watch
        watch.changed.connect(self._follow)

    def _follow(self) -> None:
        text = (
            "The recording cannot be reached. Check its disk or network share. Your marks are kept, "
            "and new ones wait on this computer."
        )
        self.say(text if self._watch.is_unreachable else "")


class GrowingBanner(Banner):
    def __init__(self, watch: FileWatch, cursor: TimeCursor, actions: ActionLookup) -> None:
        super().__init__(("Stay at the end", actions["stay_at_end"].trigger))
        self._watch, self._cursor = watch, cursor
        watch.changed.connect(self._follow)
        cursor.following_changed.connect(self._follow)

    def _follow(self) -> None:
        is_news = self._watch.is_growing and not self._cursor.follows_end
        self.say("This recording is still being written." if is_news else "")


class DamageBanner(Banner):
    def __init__(self, marks: Marks, actions: ActionLookup) -> None:
        def show_problems() -> None:
            if not actions["show_problems"].isChecked():
                actions["show_problems"].trigger()

        super().__init__(("Show the problems", show_problems))
        self._marks = marks
        marks.state_changed.connect(self._follow)

    def _follow(self) -> None:
        text = "Marks may be missing: a file that holds them is damaged or lost."
        self.say(text if self._marks.report.problems else "")


class UnsavedBanner(Banner):
    def __init__(self, marks: Marks, watch: FileWatch, actions: ActionLookup) -> None:
        super().__init__(
            ("Review…", actions["review_unsaved"].trigger),
            ("Export marks…", actions["export_marks"].trigger),
            ("Try again", marks.saver.look_now),
        )
        self._marks, self._watch = marks, watch
        marks.state_changed.connect(self._follow)
        watch.changed.connect(self._follow)

    def _follow(self) -> None:
        marks = self._marks
        self.say(save_notices.banner_text(marks, self._watch.is_unreachable))
        review, export, try_again = self.buttons
        review.setVisible(bool(marks.report.set_aside or marks.offers))
        for each in (export, try_again):
            each.setVisible(marks.state in (SaveState.WAITING, SaveState.AT_RISK))
