"""The window: it shows the start page, a recording or the lock, and opens and closes recordings."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QEvent, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QDialog, QMainWindow, QStackedWidget

from medio import MedioError
from viewer.engine import right_of_way
from viewer.model.sitting import Sitting, Stage
from viewer.model.start_options import StartOptions
from viewer.model.tasks import UiQueue
from viewer.model.user import settings as stored
from viewer.model.user import storage
from viewer.ui.app import garbage, opener
from viewer.ui.app.idle import IdleWatch
from viewer.ui.app.locking import Locking
from viewer.ui.app.program_commands import ProgramCommands
from viewer.ui.app.start_page import StartPage, application_icon
from viewer.ui.app.wait_and_lock_pages import LockPage, WaitPage
from viewer.ui.commands.actions import NO_RECORDING, Actions
from viewer.ui.dialogs.help_dialogs import FaultDialog
from viewer.ui.widgets.dialog import tell

if TYPE_CHECKING:
    from viewer.model.loading import Loaded
    from viewer.model.marks.waiting import Bundle
    from viewer.model.review import Review
    from viewer.ui.app.review_screen import ReviewScreen

_COLLECTION_DELAY_MILLISECONDS = 200  # Until Qt has deleted a closed recording's widgets.


class MainWindow(QMainWindow):
    """Its title never names the recording: a folder's name is often the patient's."""

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("medtrace")
        self.setWindowIcon(application_icon())
        self.setAcceptDrops(True)
        self.settings = stored.Settings.load()
        self.sitting = Sitting(self.settings)
        self.review_screen: ReviewScreen | None = None
        self.faults = UiQueue()  # By which any thread has an unexpected error shown.
        # What goes with the recording that is being opened.
        self._options = StartOptions()
        self._offered: Bundle | None = None
        self._may_lose_marks = False
        self.commands = Actions(self, self._show_refusal)
        self._program = ProgramCommands(self, self.commands, self.settings, self.sitting, self._preferences_changed)
        self.opener = opener.Opener(self, self._show_wait, self._opened, self._opening_failed)
        self._locking = Locking(self, self.commands, self.settings, self.sitting, self.opener, self._reopen)
        self.idle = IdleWatch(self, self._check_idle)
        self._make_pages()
        self._bind_commands()
        self.sitting.review_began.connect(self._add_screen)
        self.sitting.review_ending.connect(self._remove_screen)
        self.sitting.changed.connect(self._show_stage)
        self._restore_geometry()
        self._show_stage()

    def _make_pages(self) -> None:
        self.start_page = StartPage(self.choose_recording, self.open_demo, self.open_path, self._open_for_marks)
        self.wait_page = WaitPage()
        self.lock_page = LockPage(self._locking.unlock, self.close_recording)
        self.pages = QStackedWidget()
        for page in (self.start_page, self.wait_page, self.lock_page):
            self.pages.addWidget(page)
        self.setCentralWidget(self.pages)

    def _bind_commands(self) -> None:
        self.commands.bind("choose_recording", self.choose_recording)
        self.commands.bind("choose_folder", lambda: self.choose_recording(any_folder=True))
        self.commands.bind("open_demo", self.open_demo)
        self.commands.bind("close_recording", self.close_recording)
        self.commands.bind("lock", self.lock)
        self.commands.bind("enter_password", self._locking.ask_for_level_2)
        self.commands.bind("quit", self.close)

    def _restore_geometry(self) -> None:
        if not self.restoreGeometry(QByteArray.fromBase64(self.settings.geometry.encode())):
            self.resize(self.screen().availableGeometry().size())
            self.setWindowState(Qt.WindowState.WindowMaximized)

    # Opening

    def open_path(self, path: str, options: StartOptions | None = None, password: str | None = None) -> None:
        self._options, self._offered = options or StartOptions(), None
        self.opener.open(path, password)

    def open_demo(self, options: StartOptions | None = None) -> None:
        self._options, self._offered = options or StartOptions(), None
        self.opener.open_demo()

    def choose_recording(self, any_folder: bool = False) -> None:
        """Ask which, starting beside the last that was opened, unless that was the demo."""
        recent = [Path(path) for path in stored.recent() if not Path(path).is_relative_to(storage.folder("data"))]
        folder = recent[0].parent if recent else Path.home()
        opener.choose_recording(self, str(folder), self.open_path, any_folder)

    def _open_for_marks(self, bundle: "Bundle", path: str) -> None:
        """Open a path, or else one that the reader chooses, and offer it marks that wait."""

        def open_for_them(chosen: str) -> None:
            self.open_path(chosen)
            self._offered = bundle

        if path:
            open_for_them(path)
        else:
            opener.choose_recording(self, str(Path.home()), open_for_them)

    def _reopen(self) -> None:
        """Close the recording and open it again with the same keys, because all that was read of it may be stale."""
        if review := self.sitting.review:
            path, keys = review.timeline.part.path, review.timeline.part.keys
            self.sitting.close()
            self.opener.open(path, keys)

    def _opened(self, loaded: "Loaded") -> None:
        is_first_opening = not loaded.state
        options, self._options = self._options, StartOptions()
        self.idle.touch()
        try:
            self.sitting.begin(loaded, options, self._offered)
        except MedioError as error:
            self._show_refusal(error)
            return
        if is_first_opening and self.review_screen:
            self.review_screen.say("→ turns the page · drag marks a seizure · T shows the trends · ? lists the keys")

    def _opening_failed(self, error: str) -> None:
        """The error is empty if the reader gave up."""
        self._show_stage()
        if self.sitting.stage is Stage.NOTHING_OPEN:
            self.start_page.show_error(error)
        elif error:
            tell(self, "The recording cannot be opened", error)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        several_channels = len(paths) > 1 and all(path.suffix.lower() == ".mef" for path in paths)
        self.open_path(str(paths[0].parent if several_channels else paths[0]))

    # What is on show

    def _add_screen(self, review: "Review") -> None:
        from viewer.ui.app.review_screen import ReviewScreen

        self.review_screen = ReviewScreen(review, self.settings, self.commands, self._reopen, self.open_path)
        self.pages.addWidget(self.review_screen)

    def _remove_screen(self) -> None:
        screen, self.review_screen = self.review_screen, None
        if screen:
            for dialog in screen.findChildren(QDialog):
                dialog.reject()
            self.pages.removeWidget(screen)
            screen.release()
            screen.deleteLater()
            QTimer.singleShot(_COLLECTION_DELAY_MILLISECONDS, self, garbage.collect_everything)

    def _show_wait(self, text: str) -> Callable[[float], None]:
        """Returns what shows the progress."""
        self.wait_page.begin(text)
        self.pages.setCurrentWidget(self.wait_page)
        return self.wait_page.show_progress

    def _show_stage(self) -> None:
        stage, screen = self.sitting.stage, self.review_screen
        self._update_commands()
        if stage is Stage.NOTHING_OPEN:
            self.pages.setCurrentWidget(self.start_page)
            self.start_page.refresh()
        elif stage is Stage.READING and screen:
            self.pages.setCurrentWidget(screen)
            screen.traces.setFocus()
        else:
            self.lock_page.explain(self.sitting)
            self.pages.setCurrentWidget(self.lock_page)
            self.lock_page.unlock.setFocus()
            if screen:
                screen.docks.hide_all()  # Some may be windows of their own.
                self.repaint()

    def _update_commands(self) -> None:
        review = self.sitting.review
        self.commands.allow_if("lock", review, NO_RECORDING)
        self.commands.allow_if("close_recording", self.sitting.stage is not Stage.NOTHING_OPEN, NO_RECORDING)
        if review:
            self.commands.allow_if("enter_password", review.timeline.part.access_level < 2, "Nothing is locked")
        else:
            self.commands.refuse("enter_password", NO_RECORDING)

    def _preferences_changed(self) -> None:
        if self.review_screen:
            self.review_screen.marking.update()
        else:
            self._show_stage()

    def _show_refusal(self, error: MedioError) -> None:
        if self.review_screen:
            self.review_screen.say(str(error))
        else:
            tell(self, "medtrace", str(error))

    def show_fault(self, error: BaseException) -> None:
        """Tell of an error that should not have happened, unless one is being told of already."""
        if not any(dialog.isVisible() for dialog in self.findChildren(FaultDialog)):
            FaultDialog(self, error, self.sitting.marks_are_safe)

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.UpdateRequest:
            return super().event(event)
        with right_of_way.taken():
            return super().event(event)

    # Locking and closing

    def lock(self) -> None:
        self._locking.lock()

    def _check_idle(self, seconds: float) -> None:
        if self._locking.is_being_watched:
            self.idle.touch()
        else:
            self._locking.lock_if_idle(seconds)

    def close_recording(self) -> None:
        self.opener.cancel()
        self.sitting.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        part = self.sitting.review.timeline.part if self.sitting.review else None
        keys = part.keys if part else None
        self.opener.cancel()
        if part:
            self.sitting.close()
        if self.sitting.has_stranded_edits and not self._may_lose_marks:
            event.ignore()
            if part:
                self.opener.open(part.path, keys)
            text = (
                "Some changes to the marks could be saved neither in the recording nor on this computer. "
                "Export them from the Marks menu, or they will be lost."
            )
            tell(self, "Marks are not saved", text, ("Quit and lose them", self.quit_anyway))
            return
        settings = stored.Settings.load()  # Another window may have changed them.
        settings.geometry = bytes(self.saveGeometry().toBase64().data()).decode()
        settings.save()

    def quit_anyway(self) -> None:
        """Close the window even if that loses edits which could be stored nowhere."""
        self._may_lose_marks = True
        self.close()
