"""Other implementations, each run in a child process on a copy, since they crash and hang."""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support import copy

_PRELUDE = """
import hashlib, json, os, sys
import numpy as np
path, password, output = sys.argv[1:4]
__loader__ = None  # Otherwise a warning of mef3io's fails to find this script's source, and raises.
def digest(samples): return hashlib.sha256(np.asarray(samples).astype("<i4").tobytes()).hexdigest()
def finish(result):
    with open(output, "w") as file:
        json.dump(result, file, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))
    os._exit(0)
"""


def require(package):
    if importlib.util.find_spec(package) is None:
        is_expected = sys.platform == "linux" and (package != "dhn_med_py" or sys.version_info < (3, 13))
        (pytest.fail if os.environ.get("CI") and is_expected else pytest.skip)(f"{package} is not installed")


def ask(package, path, password, script):
    """What a script passes to `finish`. It has `path`, which is a copy, and `password`."""
    require(package)
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "result.json"
        command = [sys.executable, "-c", _PRELUDE + script, copy(Path(path), folder), password or "", output]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=90)
        assert output.exists(), f"{package} failed with {done.returncode}: {done.stdout[-600:]} {done.stderr[-1500:]}"
        return json.loads(output.read_text())


_DHN = "from dhn_med_py import MedSession\nsession = MedSession(path, password or None)\n"


def dhn_records(path, password=None):
    return ask("dhn_med_py", path, password, _DHN + "finish(session.get_session_records())")


def dhn_samples(path, counts, password=None):
    """The first `counts[name]` samples of each channel. It is dependable only within the first segment."""
    script = f"""
found = {{}}
for name, count in {counts!r}.items():
    session.reference_channel = name
    found[name] = session.read_by_index(0, count, name)
finish(found)"""
    return ask("dhn_med_py", path, password, _DHN + script)


def pymef_records(path, password):
    script = "from pymef.mef_session import MefSession\nfinish(MefSession(path, password).read_records())"
    return ask("pymef", path, password, script)


def pymef_digest(path, password, channel, count):
    script = "from pymef.mef_session import MefSession\n"
    return ask(
        "pymef",
        path,
        password,
        script + f"finish(digest(MefSession(path, password).read_ts_channels_sample({channel!r}, [0, {count}])))",
    )


def mef3io_records(path, password):
    return ask(
        "mef3io", path, password, "import mef3io\nfinish(mef3io.Reader(path, password=password).records(level='all'))"
    )
