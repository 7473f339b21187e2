"""The window: it shows the start page, a recording or the lock, and runs the commands that need no recording."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QEvent, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QDialog, QMainWindow, QStackedWidget

import medio
from medio import MedioError, PasswordError
from viewer.engine import compiling, right_of_way
from viewer.model.start_options import StartOptions
from viewer.model.tasks import UiQueue, Task
from viewer.model.user import settings as stored
from viewer.model.user import storage
from viewer.ui.app import garbage, opener
from viewer.ui.app.idle import IdleWatch
from viewer.ui.app.start_page import LockPage, StartPage, WaitPage, application_icon
from viewer.ui.commands.actions import NO_RECORDING, Actions
from viewer.ui.dialogs.help_dialogs import FaultDialog, KeySheet
from viewer.ui.dialogs.password_dialog import PasswordDialog
from viewer.ui.widgets.basic import Working, tell
from viewer.ui.widgets.theme import theme_named

if TYPE_CHECKING:
    from collections.abc import Callable

    from viewer.model.loading import Loaded
    from viewer.model.marks.unsaved import Unsaved
    from viewer.model.marks.waiting import Bundle
    from viewer.model.review import Review
    from viewer.ui.app.review_screen import ReviewScreen


class MainWindow(QMainWindow):
    """Its title never names the recording: a folder's name is often the patient's."""

    def __init__(self) -> None:
        super().__init__()
        self.settings = stored.Settings.load()
        self.review_screen: ReviewScreen | None = None
        self._options = StartOptions()
        self._locked: tuple[str, bool] | None = None  # The path, and whether it has a password.
        # The edits that could be stored nowhere, by their recording's identity and path.
        self._unsaved: dict[tuple[str, str], list[Unsaved]] = {}
        self._offered: Bundle | None = None  # Waiting marks, for which the reader is opening a recording.
        self._left_waiting = 0  # The changes that were not in the recording when it was closed.
        self._may_lose_marks = False
        self.faults = UiQueue()
        self.setWindowTitle("medtrace")
        self.setWindowIcon(application_icon())
        self.setAcceptDrops(True)
        self._apply_theme()
        self.commands = Actions(self, self._refused)
        self.commands.bind(self)
        self.opener = opener.Opener(self, self._wait, self._opened, self._rest)
        self.start_page = StartPage(self.choose_recording, self.open_demo, self.open_path, self._give)
        self.wait_page, self.lock_page = WaitPage(), LockPage(self._unlock, self.close_recording)
        self.pages = QStackedWidget()
        for page in (self.start_page, self.wait_page, self.lock_page):
            self.pages.addWidget(page)
        self.setCentralWidget(self.pages)
        self.idle = IdleWatch(self, self._check_idle)
        self._compiling = QTimer(self, interval=300)
        self._compiling.timeout.connect(
            lambda: self.wait_page.detail.setText(compiling.notice() or self.wait_page.detail.text())
        )
        self.commands["dark_theme"].setChecked(self.settings.theme == "dark")
        if not self.restoreGeometry(QByteArray.fromBase64(self.settings.geometry.encode())):
            self.resize(self.screen().availableGeometry().size())
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self._rest("")

    # Opening and closing

    def open_path(self, path: str, options: StartOptions | None = None, password: str | None = None) -> None:
        self._options, self._offered = options or StartOptions(), None
        self.opener.open(path, password)

    def open_demo(self, options: StartOptions | None = None) -> None:
        self._options, self._offered = options or StartOptions(), None
        self.opener.open_demo()

    def choose_recording(self, any_folder: bool = False) -> None:
        recent = [path for path in stored.recent() if not Path(path).is_relative_to(storage.folder("data"))]
        opener.choose_recording(
            self, str(Path(recent[0]).parent if recent else Path.home()), self.open_path, any_folder
        )

    def _give(self, bundle: "Bundle", path: str) -> None:
        def open_for_them(chosen: str) -> None:
            self.open_path(chosen)
            self._offered = bundle

        if path:
            open_for_them(path)
        else:
            opener.choose_recording(self, str(Path.home()), open_for_them)

    def choose_folder(self) -> None:
        self.choose_recording(any_folder=True)

    def _wait(self, text: str) -> "Callable[[float], None]":
        self.wait_page.begin(text)
        self.pages.setCurrentWidget(self.wait_page)
        self._compiling.start() if text else self._compiling.stop()
        return self.wait_page.show_progress

    def _rest(self, error: str) -> None:
        """Show what there is to show while nothing is being opened."""
        self._compiling.stop()
        screen = self.review_screen
        self.pages.setCurrentWidget(screen or (self.lock_page if self._locked else self.start_page))
        self.commands.refuse("lock", "" if screen else NO_RECORDING)
        self.commands.refuse("close_recording", "" if screen or self._locked else NO_RECORDING)
        is_partial = screen and screen.review.session.access_level < 2
        self.commands.refuse("enter_password", "" if is_partial else "Nothing is locked" if screen else NO_RECORDING)
        if screen or self._locked:
            (screen.traces if screen else self.lock_page.unlock).setFocus()
            if error:
                tell(self, "The recording cannot be opened", error)
        else:
            self.start_page.refresh(error)

    def _opened(self, loaded: "Loaded") -> None:
        from viewer.model import loading
        from viewer.model.review import Review
        from viewer.ui.app.review_screen import ReviewScreen

        session, same = loaded.recording.session, self.review_screen
        self._drop_review()
        if same and same.review.session.identity == session.identity:
            loaded.state = loading.read_state(session)
        self._locked, review, complaint = None, Review(loaded, self.settings), ""
        try:
            self._options.apply(review.view)
        except MedioError as error:
            complaint = str(error)
        self._options = StartOptions()
        self.review_screen = ReviewScreen(review, self.commands, self._reopen, self.open_path)
        self.pages.addWidget(self.review_screen)
        self._hand_over_marks(review)
        if self.settings.keep_recent:
            stored.remember(session.path)
        self.idle.touch()
        self._rest("")
        self.review_screen.say(
            complaint
            or "→ turns the page · drag marks a seizure · T shows the trends · ? lists the keys" * (not loaded.state)
        )

    def _hand_over_marks(self, review: "Review") -> None:
        session = review.session
        if self._offered:
            review.marks.saver.also_offer(self._offered)
        held = self._unsaved.pop((session.identity, session.path), [])
        for unsaved in held:
            if unsaved.level <= session.keys.level:
                review.marks.submit(unsaved)
            else:
                self._unsaved.setdefault((session.identity, session.path), []).append(unsaved)

    def _reopen(self) -> None:
        if self.review_screen:
            session = self.review_screen.review.session
            path, keys = session.path, session.keys
            self._drop_review()
            self.opener.open(path, keys)

    def _drop_review(self) -> None:
        screen, self.review_screen = self.review_screen, None
        if screen:
            for dialog in screen.findChildren(QDialog):
                dialog.reject()
            self.pages.removeWidget(screen)
            screen.release()
            session = screen.review.session
            if unsaved := screen.review.close():
                self._unsaved.setdefault((session.identity, session.path), []).extend(unsaved)
            self._left_waiting = screen.review.marks.saver.changes_left
            screen.review.deleteLater()
            screen.deleteLater()
            QTimer.singleShot(200, self, garbage.collect_everything)

    def close_recording(self) -> None:
        self.opener.cancel()
        self._drop_review()
        self._locked = None
        self._rest("")

    def quit(self) -> None:
        self.close()

    def event(self, event: QEvent) -> bool:
        if event.type() != QEvent.Type.UpdateRequest:
            return super().event(event)
        with right_of_way.taken():
            return super().event(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        screen = self.review_screen
        path, keys = (screen.review.session.path, screen.review.session.keys) if screen else ("", None)
        self.opener.cancel()
        self._drop_review()
        if self._unsaved and not self._may_lose_marks:
            event.ignore()
            self.opener.open(path, keys) if path else self._rest("")
            text = (
                "Some changes to the marks could be saved neither in the recording nor on this computer. "
                "Export them from the Marks menu, or they will be lost."
            )
            tell(self, "Marks are not saved", text, ("Quit and lose them", self._quit_anyway))
            return
        self.settings = stored.Settings.load()  # Another window may have changed them.
        self.settings.geometry = bytes(self.saveGeometry().toBase64().data()).decode()
        self.settings.save()

    def _quit_anyway(self) -> None:
        self._may_lose_marks = True
        self.close()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        several_channels = len(paths) > 1 and all(path.suffix.lower() == ".mef" for path in paths)
        self.open_path(str(paths[0].parent if several_channels else paths[0]))

    # Privacy

    def lock(self) -> None:
        if self.review_screen:
            session = self.review_screen.review.session
            self._locked = session.path, session.is_encrypted
            self.pages.setCurrentWidget(self.lock_page)
            for dialog in self.findChildren(QDialog):
                dialog.reject()
            self.repaint()
            self._drop_review()
            protection = (
                "The password and all decoded data have been dropped."
                if session.is_encrypted
                else "This recording has no password, so anyone can unlock it."
            )
            marks = "Your marks and your place are kept."
            if self._unsaved:
                marks = "Some marks are not saved: unlock and export them."
            elif self._left_waiting:
                marks = "Some changes are not in the recording yet. They are kept on this computer: unlock to go on."
            self.lock_page.text.setText(f"{protection} {marks}")
            self._rest("")

    def _unlock(self) -> None:
        if self._locked:
            self.opener.open(self._locked[0], intro="Type the recording's password to carry on.")

    def _check_idle(self, seconds: float) -> None:
        minutes, screen = self.settings.idle_lock_minutes, self.review_screen
        if self.commands["auto_page"].isChecked() or self.commands["play"].isChecked():
            self.idle.touch()
        elif screen and minutes and (seconds > 60 * minutes or self.pages.currentWidget() is self.lock_page):
            if not any(each.is_running for each in self.findChildren(Working)):
                return self.lock()
            # An export needs the keys to finish, so until then the window is only blanked.
            self.pages.setCurrentWidget(self.lock_page)
            for dock in screen.docks.values():
                dock.hide()
        return None

    def enter_password(self) -> None:
        if not self.review_screen:
            return
        review, session = self.review_screen.review, self.review_screen.review.session

        def attempt(password: str) -> None:
            session.unlock(password)
            if session.access_level < 2:
                raise PasswordError("That is the level 1 password. The identity needs level 2.")

        def done(_: None) -> None:
            if session.start_time == review.recording.origin:
                review.unlocked()
                self._hand_over_marks(review)
            else:
                self._reopen()
            self._rest("")

        PasswordDialog(
            self, session.path, "Enter the level 2 password. You keep your place.", session.hints, attempt, done
        )

    # The program

    def _refused(self, error: MedioError) -> None:
        self.review_screen.say(str(error)) if self.review_screen else tell(self, "medtrace", str(error))

    def show_fault(self, error: BaseException) -> None:
        if not any(dialog.isVisible() for dialog in self.findChildren(FaultDialog)):
            at_risk = self._unsaved or (self.review_screen and self.review_screen.review.marks.is_at_risk)
            FaultDialog(self, error, not at_risk)

    def _apply_theme(self) -> None:
        if isinstance(application := QApplication.instance(), QApplication):
            theme_named(self.settings.theme).apply(application)
        if self.review_screen:
            self.review_screen.traces.fit_canvas()
            self.review_screen.review.overview_changed.emit()

    def dark_theme(self, is_dark: bool) -> None:
        self.settings.theme = "dark" if is_dark else "light"
        self.settings.save()
        self._apply_theme()

    def full_screen(self, is_full: bool) -> None:
        self.showFullScreen() if is_full else self.showMaximized()

    def edit_preferences(self) -> None:
        from viewer.ui.dialogs.preferences import PreferencesDialog

        dialog = PreferencesDialog(self, self.settings, self._clear_cache)
        dialog.finished.connect(lambda: self.review_screen.marking.update() if self.review_screen else self._rest(""))

    def _clear_cache(self) -> None:
        survey = self.review_screen.review.survey if self.review_screen else None

        def clear(_: object) -> None:
            from viewer.engine.survey import cache_file

            cache_file.trim(storage.folder("cache") / "recordings", -1)
            if survey:
                survey.clear()

        Task(self.opener.ui_queue, clear, lambda _: None, self._refused)

    def show_keys(self) -> None:
        KeySheet(self)

    def about(self) -> None:
        text = (
            "An EEG viewer and annotation editor for MED and MEF recordings. It is not a certified medical device, "
            "and makes no network connection."
        )
        tell(
            self,
            "About medtrace",
            f"medtrace {medio.__version__}\n\n{text}\n\nMIT licence. It uses Qt and PySide6 under the LGPL.",
        )
