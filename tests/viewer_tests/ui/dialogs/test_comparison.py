"""Comparing seizures side by side."""

import numpy as np
from support import SECOND, START, noise

import medio
from medio.med import Writer


def test_seizures_side_by_side_each_show_their_own_onset_channels(reader, tmp_path):
    path = tmp_path / "depth.medd"
    with Writer(path, START) as writer:
        for name in (f"{side}{lead}{contact}" for side in "LR" for lead in "ABCDEFGH" for contact in range(1, 9)):
            writer.add_channel(name, 128).write(np.asarray(noise(60 * 128)))
        writer.add_record(medio.Seizure(START + 10 * SECOND, START + 20 * SECOND, channels=["LB2"]))
        writer.add_record(medio.Seizure(START + 30 * SECOND, START + 40 * SECOND, channels=["RH1"]))
    reader.open(path).press("Ctrl+B")
    panels = reader.dialog().panels
    reader.until(lambda: len(panels.pages) == 2)
    left, right = ({row.trace.label for row in page.request.rows} for _, page in panels.pages)
    assert "LB2-LB3" in left
    assert "RH1-RH2" not in left
    assert "RH1-RH2" in right
