"""What is slow to import stays off the way to the start page."""

import subprocess
import sys

from support import ROOT


def test_the_start_page_waits_for_no_large_library():
    program = "import sys, viewer.cli, viewer.ui.app.application, viewer.ui.app.main_window; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT, check=True)
    assert not {"numba", "scipy", "pyqtgraph", "av"} & set(done.stdout.split())
