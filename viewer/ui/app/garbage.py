"""When Python looks for cycles. A collection stops every thread, and little here makes any."""

import gc

from PySide6.QtCore import QTimer

_START_MILLISECONDS = 5000


def spare_the_start() -> None:
    """Keep the many lasting objects that the start makes from being searched, until a recording is closed."""

    def resume() -> None:
        gc.freeze()
        gc.enable()

    gc.disable()
    QTimer.singleShot(_START_MILLISECONDS, resume)


def collect_everything() -> None:
    """Search all objects, so that nothing of a closed recording lingers."""
    gc.unfreeze()
    gc.collect()
