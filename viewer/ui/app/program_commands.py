"""The commands that are about the program and not about a recording: its look, preferences and help."""

from collections.abc import Callable

from PySide6.QtWidgets import QApplication, QWidget

import medio
from medio import MedioError
from viewer.model.sitting import Sitting
from viewer.model.tasks import Task, UiQueue
from viewer.model.user import storage
from viewer.model.user.settings import Settings
from viewer.ui.commands import table
from viewer.ui.commands.actions import Actions
from viewer.ui.dialogs.help_dialogs import KeySheet
from viewer.ui.widgets.dialog import tell
from viewer.ui.widgets.theme import theme_named

_ABOUT = (
    "An EEG viewer and annotation editor for MED and MEF recordings. It is not a certified medical device, "
    "and makes no network connection.\n\nMIT licence. It uses Qt and PySide6 under the LGPL."
)


class ProgramCommands:
    def __init__(
        self,
        window: QWidget,
        actions: Actions,
        settings: Settings,
        sitting: Sitting,
        preferences_changed: Callable[[], None],
    ) -> None:
        self._window, self._settings, self._sitting = window, settings, sitting
        self._preferences_changed = preferences_changed
        self._ui_queue = UiQueue()
        actions.bind("dark_theme", self._set_dark)
        actions.bind("full_screen", self._set_full_screen)
        actions.bind("edit_preferences", self._edit_preferences)
        actions.bind("show_keys", lambda: KeySheet(window, table.key_rows()))
        actions.bind("about", lambda: tell(window, "About medtrace", f"medtrace {medio.__version__}\n\n{_ABOUT}"))
        actions["dark_theme"].setChecked(settings.theme == "dark")
        self._apply_theme()

    def _apply_theme(self) -> None:
        """Widgets that paint themselves learn of it by Qt's change of palette."""
        application = QApplication.instance()
        if isinstance(application, QApplication):
            theme_named(self._settings.theme).apply(application)

    def _set_dark(self, is_dark: bool) -> None:
        self._settings.theme = "dark" if is_dark else "light"
        self._settings.save()
        self._apply_theme()

    def _set_full_screen(self, is_full: bool) -> None:
        if is_full:
            self._window.showFullScreen()
        else:
            self._window.showMaximized()

    def _edit_preferences(self) -> None:
        from viewer.ui.dialogs.preferences import PreferencesDialog

        dialog = PreferencesDialog(self._window, self._settings, self._clear_cache)
        dialog.finished.connect(lambda: self._preferences_changed())

    def _clear_cache(self) -> None:
        review = self._sitting.review
        survey = review.background.survey if review else None

        def clear(_: object) -> None:
            from viewer.engine.survey import cache_file

            cache_file.trim(storage.folder("cache") / "recordings", budget=-1)
            if survey:
                survey.clear()

        def failed(error: MedioError) -> None:
            tell(self._window, "The cache was not cleared", str(error))

        Task(self._ui_queue, clear, lambda _: None, failed)
