"""Compiled kernels are kept on disk, and no trouble with those files may stop a run."""

import errno
import os
import runpy

import pytest

SOURCE = """
from medio.codecs.jit import kernel

@kernel
def double(value):
    return 2 * value
"""
HARMS = {
    "emptied": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(range(256)) * 8,
    "zeroed in part": lambda data: data[: len(data) // 3] + bytes(64) + data[len(data) // 3 + 64 :],
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """A function that gives the kernel as a new run would have it: with nothing compiled but what is on disk."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "kernels.py"), run_name=__name__)["double"]


def was_compiled(double):
    assert double(21) == 42
    return bool(double.stats.cache_misses)


def refuse_to_write(monkeypatch, number, suffixes):
    real = os.replace

    def replace(source, target):
        if str(target).endswith(suffixes):
            raise OSError(number, os.strerror(number))
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_file_is_compiled_again_once(harm, suffix, start, tmp_path):
    assert was_compiled(start())
    (file,) = tmp_path.rglob(f"*{suffix}")
    file.write_bytes(HARMS[harm](file.read_bytes()))
    assert [was_compiled(start()), was_compiled(start())] == [True, False]


def test_a_file_that_can_be_neither_read_nor_replaced_costs_only_a_compilation(start, tmp_path):
    assert was_compiled(start())
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert was_compiled(start())


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_kernels_run_though_the_folder_is_full_or_read_only(number, start, tmp_path, monkeypatch):
    refuse_to_write(monkeypatch, number, (".nbi", ".nbc"))
    assert was_compiled(start())
    assert list(tmp_path.rglob("*.nb*")) == []


def test_a_save_that_failed_halfway_does_not_serve_the_code_for_other_arguments(start, tmp_path, monkeypatch):
    assert was_compiled(start())
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    refuse_to_write(monkeypatch, errno.ENOSPC, ".nbc")
    assert [start()(1.25), start()(1.25)] == [2.5, 2.5]


def test_a_changed_source_is_compiled_again(start, tmp_path):
    assert was_compiled(start())
    (tmp_path / "kernels.py").write_text(SOURCE.replace("2 * value", "30 * value"))
    assert start()(21) == 630
