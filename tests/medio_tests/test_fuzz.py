import subprocess
import sys

from support import ROOT


def test_a_seeded_part_of_the_fuzzing_finds_no_fault():
    """In a process of its own, since the kernels are compiled there with bounds checks."""
    done = subprocess.run(
        [sys.executable, ROOT / "tests" / "fuzz.py", "--inputs", "2000"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    assert "2000 inputs" in done.stdout
