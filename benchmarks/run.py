"""Measures medtrace beside its peers, on the same data in the same run, and prints a table.

    python benchmarks/run.py [--quick] [--json] [--only WORD] [--data FOLDER]

It needs Linux with Xvfb, and the extras `oracles` and `benchmark`. The recordings are made once.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE
from typing import Any
from unittest.mock import patch

import numpy as np
import platformdirs

HERE = Path(__file__).parent
sys.path[:0] = [str(HERE.parent), str(HERE)]

from recordings import Spec, ensure  # noqa: E402

SHARED = HERE.parents[1] / "shared" / "data"
FRAME_SECONDS = 1 / 60
HOUR_SECONDS = 3600
DAY_SECONDS = 24 * HOUR_SECONDS
MOST_MEGABYTES = 512 + 500  # The default budget, and what is allowed beside it.
PARTS = ("reading", "paging", "held_key", "background_pass", "starting", "memory")


@dataclass
class Result:
    """A row of the table. It has at most one of the two bounds."""

    name: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def target(self) -> float | None:
        return self.at_most if self.at_least is None else self.at_least

    @property
    def met(self) -> bool:
        if self.at_least is not None:
            return bool(self.value >= self.at_least)
        return self.at_most is None or bool(self.value <= self.at_most)


class Benchmark:
    """Each of PARTS is a method that measures in child processes, and yields its results."""

    def __init__(self, data: Path, scratch: Path, quick: bool) -> None:
        self.data, self.scratch, self.quick = data, scratch, quick
        self.pages = 3 if quick else 15
        self.depth = Spec(channels=128, rate=2048, seconds=512 if quick else 2400, block_seconds=1)
        self.scalp = Spec(channels=21, rate=256, seconds=HOUR_SECONDS, block_seconds=4)
        # The long ones have a lower rate, to spare the disk.
        self.hour = Spec(channels=128, rate=64, seconds=HOUR_SECONDS, block_seconds=8)
        self.long = self.hour._replace(seconds=DAY_SECONDS // 2 if quick else 7 * DAY_SECONDS)

    def spawn(self, script: str, *arguments: object, home: str | None = None) -> "subprocess.Popen[str]":
        home = home or tempfile.mkdtemp(dir=self.scratch)
        environment = os.environ | {
            "MEDTRACE_HOME": str(self.scratch / home),
            "PYTHONPATH": str(HERE.parent),
            "_MNE_FAKE_HOME_DIR": str(self.scratch),
            "PYTHONDONTWRITEBYTECODE": "",  # A warm start has its bytecode.
        }
        command = [sys.executable, str(HERE / script), *map(str, arguments)]
        return subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True, env=environment)

    @staticmethod
    def outcome(process: "subprocess.Popen[str]") -> dict[str, Any]:
        try:
            output, errors = process.communicate(timeout=1800)
        finally:
            process.kill()
        if process.returncode or not output.rstrip().endswith("}"):
            raise RuntimeError(f"{process.args!r} failed with {process.returncode}:\n{output[-2000:]}{errors[-2000:]}")
        return json.loads(output.splitlines()[-1])

    def child(self, script: str, *arguments: object, home: str | None = None) -> dict[str, Any]:
        return self.outcome(self.spawn(script, *arguments, home=home))

    def run(self, parts: Sequence[str]) -> list[Result]:
        """The results of some parts."""
        # The peer's window takes seconds to import, which it does beside the one part that is not timed.
        if "paging" in parts:
            paths = (ensure(self.data, spec) for spec in (self.depth, self.scalp))
            self._peer = self.spawn("window.py", "peer_paging", self.pages, *paths)
        memory = list(self.memory()) if "memory" in parts else []
        if "paging" in parts and self._peer.stdout:
            self._peer.stdout.readline()
        timed = {
            "reading": self.reading,
            "paging": self.paging,
            "held_key": self.held_key,
            "background_pass": self.background_pass,
            "starting": self.starting,
        }
        results: list[Result] = []
        for part in parts:
            if part in timed:
                results += timed[part]()
        return results + memory

    def window(self, scenario: str, spec: Spec, *arguments: object, home: str | None = None) -> dict[str, Any]:
        return self.child("window.py", scenario, ensure(self.data, spec), *arguments, home=home)

    def _decoders(
        self, title: str, path: Path, password: str, samples: int, peers: list[str], target: float
    ) -> Iterator[Result]:
        rounds = 4 if self.quick else 9
        ours = self.child("decoders.py", "medio", path, password, samples, rounds)
        theirs = {name: self.child("decoders.py", name, path, password, samples, rounds) for name in peers}
        assert all(each["digest"] == ours["digest"] for each in theirs.values()), f"{title}: the readers disagree"
        for measure, words in (("cpu", "a CPU second"), ("clock", "by the clock")):
            best, peer = max((each[measure], name) for name, each in theirs.items())
            detail = f"{ours[measure] / 1e6:.0f} M samples/s; {peer} {best / 1e6:.0f} M"
            yield Result(f"{title}, {words}", ours[measure] / best, detail, at_least=target)

    def reading(self) -> Iterator[Result]:
        cases = [("PRED2", 1), ("PRED2", 8), ("RED2", 1), ("RED2", 8)]
        if self.quick:
            cases = [("PRED2", 1), ("RED2", 8)]
        for codec, block_seconds in cases:
            spec = Spec(8, 2048, 256 if self.quick else 1024, block_seconds, codec)
            title = f"Read {codec}, {block_seconds} s blocks"
            path = ensure(self.data, spec)
            yield from self._decoders(title, path, "", spec.seconds * spec.rate, ["dhn_med_py"], target=3)
        if SHARED.is_dir():
            med = shutil.copytree(SHARED / "med" / "var_sf.medd", self.scratch / "var_sf.medd")
            mef = SHARED / "mef3" / "mef_3p0.mefd"
            # To decoders.py, -39 samples are 39 seconds, and 0 are all.
            yield from self._decoders("Read var_sf (MBE and PRED1)", med, "L2_password", -39, ["dhn_med_py"], target=3)
            yield from self._decoders("Read MEF 3 (mef_3p0)", mef, "password2", 0, ["mef3io", "pymef"], target=2)

    def paging(self) -> Iterator[Result]:
        # The peer runs between the two, so that each is measured next to it.
        depth = self.window("paging", self.depth, self.pages, self.pages)
        peers_depth, peers_scalp = self.outcome(self._peer).values()
        scalp = self.window("paging", self.scalp, self.pages, 0)
        yield from _page_turns("128 × 2048 Hz", depth, peers_depth, target=10)
        yield _times_as_fast("Jump, 128 × 2048 Hz", depth["jump"], peers_depth["jump"], target=3)
        yield from _page_turns("21 × 256 Hz", scalp, peers_scalp, target=4)

    def held_key(self) -> Iterator[Result]:
        pages = 30 if self.quick else 200
        found = self.window("held_key", self.depth, pages)
        assert found["was_surveying"], "The background pass ended too soon"
        for name, key, target in (("longest stall", "longest", 3), ("95th percentile", "percentile", 1)):
            detail = f"{1000 * found[key]:.1f} ms; {found['shown']} of {pages} pages shown"
            yield Result(f"Key held, {name}, in frames", found[key] / FRAME_SECONDS, detail, at_most=target)

    def background_pass(self) -> Iterator[Result]:
        spec = Spec(16, 2048, 1900, 1) if self.quick else self.depth
        first = self.window("first_pass", spec, home="twice")
        second = self.window("second_open", spec, home="twice")
        detail = f"{first['survey']:.1f} s; {first['bare']:.1f} s"
        yield Result("First pass over bare decoding", first["survey"] / first["bare"], detail, at_most=2)
        detail = f"{1000 * second['whole']:.0f} ms; {1000 * second['page']:.0f} ms"
        yield Result("Whole recording and trends over a page", second["whole"] / second["page"], detail, at_most=3)

    def _started(self, *cases: tuple[Any, ...], rounds: int = 7) -> list[dict[str, float]]:
        """The medians of each scenario, recording and arguments. They take turns, so that a busy spell slows all."""
        for _, spec, *_ in cases:
            ensure(self.data, spec)
        found: list[list[dict[str, float]]] = [[] for _ in cases]
        for _ in range(1 if self.quick else rounds):
            for runs, (scenario, spec, *arguments) in zip(found, cases, strict=True):
                runs.append(self.window(scenario, spec, time.time(), *arguments))
        return [_medians(runs) for runs in found]

    def starting(self) -> Iterator[Result]:
        specs = [self.hour, self.long] if self.quick else [self.hour, self.long, self.depth]
        jumps = 3 if self.quick else 5
        starts = [("start", spec, jumps) for spec in specs]
        empty, hour, long, *others = self._started(("empty_plot", self.hour), *starts)
        depth = others[0] if others else hour
        detail = f"{depth['start']:.2f} s; {empty['start']:.2f} s"
        yield Result("Start over an empty plot", depth["start"] / empty["start"], detail, at_most=2.5)
        for name in ("start", "jump"):
            title = f"{name.capitalize()}, {self.long.seconds // HOUR_SECONDS} hours over 1"
            detail = f"{1000 * long[name]:.0f} ms; {1000 * hour[name]:.0f} ms"
            yield Result(title, long[name] / hour[name], detail, at_most=1.5)
        if not self.quick:
            (shared,) = self._started(("start", self.long, 0, 0.005), rounds=3)
            detail = f"{long['start']:.2f} s without; marks after {shared['marks']:.1f} s"
            yield Result("Start with 5 ms a file operation, in s", shared["start"], detail)

    def memory(self) -> Iterator[Result]:
        block = self.long.block_seconds
        tenth = self.long._replace(seconds=self.long.seconds // 10 // block * block)
        specs = [self.long] if self.quick else [self.depth, self.hour, tenth, self.long]
        peaks = {spec: self.window("memory", spec, 1 if self.quick else 60)["megabytes"] for spec in specs}
        for spec, peak in peaks.items():
            title = f"Peak memory, {spec.seconds / HOUR_SECONDS:.3g} h at {spec.rate} Hz, in MB"
            yield Result(title, peak, "budget 512 MB", at_most=MOST_MEGABYTES)
        if not self.quick:
            yield Result("Peak memory at ten times the length", peaks[self.long] / peaks[tenth], at_most=1.1)
            with patch.dict(os.environ, NUMBA_CACHE_DIR=str(self.scratch / "no kernels yet")):
                peak = self.window("memory", self.depth, 60)["megabytes"]
            title = "Peak memory at the very first start, in MB"
            yield Result(title, peak, "2048 Hz, with the compiler", at_most=MOST_MEGABYTES)


def _medians(runs: list[dict[str, float]]) -> dict[str, float]:
    return {key: float(np.median([run[key] for run in runs])) for key in runs[0]}


def _page_turns(title: str, ours: dict[str, Any], peer: dict[str, Any], target: float) -> Iterator[Result]:
    # The peer's filter has no delay and a steeper slope, so the traces are alike but not equal.
    likeness = abs(np.corrcoef(ours["sample"], peer["sample"])[0, 1])
    assert ours["rows"] == peer["rows"] and likeness > 0.6, "The pages disagree"
    yield _times_as_fast(f"Next page, {title}", ours["next"], peer["next"], target)
    yield _times_as_fast(f"Next page with no pause to read ahead in, {title}", ours["unpaused"], peer["next"], None)


def _times_as_fast(name: str, our_seconds: float, peers_seconds: float, target: float | None) -> Result:
    detail = f"{1000 * our_seconds:.1f} ms; mne-qt-browser {1000 * peers_seconds:.0f} ms"
    return Result(name, peers_seconds / our_seconds, detail, at_least=target)


@contextmanager
def virtual_screen() -> Iterator[None]:
    reader, writer = os.pipe()
    server = subprocess.Popen(
        ["Xvfb", "-displayfd", str(writer), "-screen", "0", "1920x1080x24", "-nolisten", "tcp"],
        pass_fds=[writer],
        stderr=subprocess.DEVNULL,
    )
    try:
        os.close(writer)
        os.environ |= {"DISPLAY": f":{os.fdopen(reader).readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
        yield
    finally:
        server.terminate()


def print_json(results: list[Result]) -> None:
    rows = [
        {"name": each.name, "value": round(each.value, 3), "target": each.target, "met": each.met} for each in results
    ]
    print(json.dumps(rows, indent=1))


def print_table(results: list[Result]) -> None:
    print("| Work | Result | Target | Met | Ours; the other |\n|---|---|---|---|---|")
    for each in results:
        target = met = ""
        if each.target is not None:
            target = f"≤ {each.at_most}" if each.at_least is None else f"≥ {each.at_least}"
            met = "yes" if each.met else "**no**"
        decimals = 0 if each.value >= 100 else 2
        print(f"| {each.name} | {each.value:.{decimals}f} | {target} | {met} | {each.detail} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="fewer rounds and shorter recordings")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--only", choices=PARTS, nargs="+", default=PARTS)
    parser.add_argument(
        "--data",
        type=Path,
        default=platformdirs.user_cache_path("medtrace-benchmarks"),
        help="takes 13 GB, or 1 GB with --quick",
    )
    arguments = parser.parse_args()
    if not shutil.which("Xvfb"):
        parser.error("Xvfb is needed. On Debian: apt-get install xvfb")
    with tempfile.TemporaryDirectory() as scratch, virtual_screen():
        results = Benchmark(arguments.data, Path(scratch), arguments.quick).run(list(dict.fromkeys(arguments.only)))
    if arguments.json:
        print_json(results)
    else:
        print_table(results)


if __name__ == "__main__":
    main()
