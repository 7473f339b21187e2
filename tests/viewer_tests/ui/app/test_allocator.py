"""How the process holds its memory."""

import platform
import subprocess
import sys

import pytest

THREADS_THEN_HEAPS = """
import ctypes, sys, threading
from viewer.ui.app.application import application

if sys.argv[1] == "ours":
    application()
together = threading.Barrier(6)
threads = [threading.Thread(target=lambda: (bytearray(50_000), together.wait())) for _ in range(6)]
[thread.start() for thread in threads]
[thread.join() for thread in threads]
ctypes.CDLL(None).malloc_stats()
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="Only glibc has a heap for each thread")
def test_threads_share_their_heaps(monkeypatch):
    monkeypatch.delenv("MALLOC_ARENA_MAX", raising=False)
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")

    def heaps(kind):
        command = [sys.executable, "-c", THREADS_THEN_HEAPS, kind]
        return subprocess.run(command, capture_output=True, text=True, check=True).stderr.count("Arena ")

    assert heaps("ours") <= 2 < heaps("plain")
