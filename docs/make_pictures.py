"""Makes the manual's pictures from synthetic recordings. It needs no display, and takes a few minutes.

python docs/make_pictures.py [FOLDER]    keeps the recordings in FOLDER, to look at them again
"""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QDialog, QWidget

import medio
from medio.clock import HOUR, SECOND
from medio.med import Passwords, Writer
from viewer.engine.demo import recording as demo
from viewer.engine.demo.synthetic import SCALP, SyntheticEeg, depth_electrodes
from viewer.model.start_options import StartOptions
from viewer.ui.app.application import application
from viewer.ui.app.main_window import MainWindow

PICTURES = Path(__file__).parent / "pictures"


def write_day(path: Path) -> None:
    """A day of scalp EEG with five seizures, three meals and a gap."""
    scene, chance = SyntheticEeg(SCALP, seed=3), np.random.default_rng(3)
    scene.add_everyday_artefacts(86400)
    for hour in (4.2, 10.3, 23.1):
        scene.add_muscle(hour * 3600, 600, 25, chewing=1.4)
    for hour, side in ((2.6, -1), (7.9, -1), (13.4, 1), (16.1, -1), (20.7, -1)):
        scene.add_seizure(hour * 3600, chance.uniform(60, 130), (0.95 * side, 0.25), (8, 2.6), 100, spread=0.85)
    with Writer(path, 8 * HOUR, passwords=Passwords(demo.LEVEL_1_PASSWORD, demo.PASSWORD)) as writer:
        for start, end in ((0, 21600), (22800, 43200), (43200, 86400)):
            writer.start_segment(8 * HOUR + start * SECOND)
            scene.write(writer, start, end)


def write_depth(path: Path) -> None:
    """25 minutes from 128 depth contacts, with one seizure."""
    contacts = depth_electrodes([side + letter for side in "LR" for letter in "ABCDEFGH"], 8)
    scene = SyntheticEeg(contacts, 512, seed=5, background=60, alpha=0, with_ecg=False)
    scene.add_seizure(900, 50, contacts[list(contacts)[9]], (14, 3), 700, spread=0.5)
    with Writer(path, 14 * HOUR) as writer:
        scene.write(writer, 0, 1500)


def mark_seizures(demo_path: Path) -> None:
    text = "Left temporal theta that slows and spreads"
    with medio.open(demo_path, demo.PASSWORD) as session, session.edit() as edit:
        for start, length in demo.SEIZURES:
            onset = session.start_time + (start + 1) * SECOND
            end = onset + (length - 1) * SECOND
            edit.add(medio.Seizure(onset, end, text, ["F7", "T7"], onset_kind="focal"))


def wait(condition: Callable[[], object]) -> None:
    """Let the window work until the condition has held for half a second."""
    held_since = time.monotonic()
    while time.monotonic() - held_since < 0.5:
        QApplication.processEvents()
        time.sleep(0.005)
        if not condition():
            held_since = time.monotonic()


class Camera:
    """A window to take pictures of."""

    def __init__(self) -> None:
        self.window = MainWindow()
        self.window.showNormal()
        self.window.resize(1680, 1000)

    def open(self, path: Path, at: str) -> None:
        self.window.close_recording()
        self.window.open_path(str(path), StartOptions(at=at), demo.PASSWORD)
        wait(lambda: self.window.review_screen and self.window.review_screen.review.background.is_complete)
        assert self.window.review_screen
        self.review = self.window.review_screen.review

    def run(self, *commands: str) -> None:
        for command in commands:
            self.window.commands[command].trigger()
            wait(lambda: self.review.pages.is_current)

    def shoot(self, name: str, widget: QWidget | None = None) -> None:
        assert self.window.review_screen
        self.window.review_screen.say("")
        wait(lambda: self.review.pages.is_current and not self.review.pages.page.unread)
        image = (widget or self.window).grab().toImage().convertToFormat(QImage.Format.Format_RGB888)
        image.save(str(PICTURES / f"{name}.png"), quality=0)  # For a PNG, that is the smallest file.


def main(folder: Path, home: Path) -> None:
    os.environ |= {"QT_QPA_PLATFORM": "offscreen", "MEDTRACE_HOME": str(home)}
    day, depth = folder / "Synthetic day.medd", folder / "Synthetic depth.medd"
    for path, write in ((day, write_day), (depth, write_depth)):
        if not path.exists():
            write(path)
    _application = application()  # It must outlive the window.
    camera = Camera()

    demo_path = demo.ensure_demo(home)
    mark_seizures(demo_path)
    camera.open(demo_path, "760")
    camera.run("show_trends", "step_gain:-1")
    camera.shoot("demo")
    camera.run("show_trends", "show_marks", "show_video")
    camera.review.marks.select(next(each for each in camera.review.marks.all.records if each.type == "Seiz"))
    camera.shoot("marks")
    camera.run("edit_mark")
    camera.shoot("seizure", next(each for each in camera.window.findChildren(QDialog) if each.isVisible()))

    camera.open(day, "3600")
    camera.run("show_trends", "step_gain:-1", "go_to_candidate:1")
    camera.shoot("day")
    camera.open(depth, "910")
    camera.run("show_channels")
    camera.shoot("depth")
    camera.window.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch), Path(scratch))
