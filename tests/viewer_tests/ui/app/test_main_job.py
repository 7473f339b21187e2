"""The main job, from the password to marks that another program reads."""

import oracles
from driver import stored_marks
from support import SECOND, Sample, contents

from viewer.ui.dialogs.mark_dialogs import MarkDialog
from viewer.ui.dialogs.password_dialog import PasswordDialog


def test_the_main_job_from_password_to_the_reference_library(reader, tmp_path):
    sample = Sample("med/var_sf", tmp_path)
    signals = {name: data for name, data in contents(sample.path).items() if ".tisd/" in name}
    reader.window.open_path(str(sample.path))
    dialog = reader.answer("wrong", PasswordDialog)
    reader.until(dialog.error.isVisible)
    assert "password is wrong" in dialog.error.text()
    reader.answer("L2_password", PasswordDialog)
    reader.settle()
    reader.press("Right", "Right", "Left")
    reader.settle()
    start = reader.paging.start
    assert start == reader.timeline.start_time + reader.paging.duration
    reader.drag(start + 2 * SECOND, start + 5 * SECOND)
    reader.hover(start + 7 * SECOND)
    reader.press("N")
    reader.answer("looked to the left", MarkDialog)
    onset, noted = reader.near(start + 2 * SECOND), reader.near(start + 7 * SECOND)
    end = reader.near(start + 5 * SECOND)
    reader.window.close()
    reader.until_closed()
    listed = {each["type_string"]: each for each in oracles.dhn_records(sample.path, "L2_password")}
    assert listed["Seiz"]["start_time"] == onset
    assert listed["Note"]["start_time"] == noted
    assert listed["Note"]["text"] == "looked to the left"
    assert stored_marks(sample.path, "L2_password")[0].end_time == end
    assert signals.items() <= contents(sample.path).items()
