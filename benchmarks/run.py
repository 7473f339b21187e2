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
FRAME, DAY = 1 / 60, 86400
MOST_MEGABYTES = 512 + 500  # The default budget, and what is allowed beside it.


@dataclass
class Result:
    name: str
    value: float
    target: float | None
    at_least: bool
    detail: str

    @property
    def met(self) -> bool:
        return self.target is None or bool(self.value >= self.target if self.at_least else self.value <= self.target)


class Benchmark:
    def __init__(self, data: Path, scratch: Path, quick: bool) -> None:
        self.data, self.scratch, self.quick = data, scratch, quick
        self.depth = Spec(128, 2048, 512 if quick else 2400, 1)
        self.scalp, self.pages = Spec(21, 256, 3600, 4), 3 if quick else 15
        # The long ones have a lower rate, to spare the disk.
        self.hour, self.long = (Spec(128, 64, seconds, 8) for seconds in (3600, DAY // 2 if quick else 7 * DAY))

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
        """The peer's window takes seconds to import, which it does beside the one part that is not timed."""
        if "paging" in parts:
            paths = (ensure(self.data, spec) for spec in (self.depth, self.scalp))
            self._peer = self.spawn("window.py", "peer_paging", self.pages, *paths)
        memory = list(self.memory()) if "memory" in parts else []
        if "paging" in parts and self._peer.stdout:
            self._peer.stdout.readline()
        return [result for part in parts if part != "memory" for result in getattr(self, part)()] + memory

    def window(self, scenario: str, spec: Spec, *arguments: object, home: str | None = None) -> dict[str, Any]:
        return self.child("window.py", scenario, ensure(self.data, spec), *arguments, home=home)

    def _decoders(
        self, title: str, path: Path, password: str, samples: int, peers: list[str], target: float
    ) -> Iterator[Result]:
        ours, *theirs = (
            self.child("decoders.py", name, path, password, samples, 4 if self.quick else 9)
            for name in ("medio", *peers)
        )
        assert all(each["digest"] == ours["digest"] for each in theirs), f"{title}: the readers disagree"
        for measure, words in (("cpu", "a CPU second"), ("clock", "by the clock")):
            best, peer = max((each[measure], name) for each, name in zip(theirs, peers, strict=True))
            yield Result(
                f"{title}, {words}",
                ours[measure] / best,
                target,
                True,
                f"{ours[measure] / 1e6:.0f} M samples/s; {peer} {best / 1e6:.0f} M",
            )

    def reading(self) -> Iterator[Result]:
        for codec in ("PRED2", "RED2"):
            for block in {"PRED2": (1,), "RED2": (8,)}[codec] if self.quick else (1, 8):
                spec = Spec(8, 2048, 256 if self.quick else 1024, block, codec)
                yield from self._decoders(
                    f"Read {codec}, {block} s blocks",
                    ensure(self.data, spec),
                    "",
                    spec.seconds * spec.rate,
                    ["dhn_med_py"],
                    3,
                )
        if SHARED.is_dir():
            copy = shutil.copytree(SHARED / "med" / "var_sf.medd", self.scratch / "var_sf.medd")
            yield from self._decoders("Read var_sf (MBE and PRED1)", copy, "L2_password", -39, ["dhn_med_py"], 3)
            yield from self._decoders(
                "Read MEF 3 (mef_3p0)", SHARED / "mef3" / "mef_3p0.mefd", "password2", 0, ["mef3io", "pymef"], 2
            )

    def paging(self) -> Iterator[Result]:
        cases = ("128 × 2048 Hz", self.depth, 10), ("21 × 256 Hz", self.scalp, 4)
        # The peer runs between the two, so that each is measured next to it.
        first, peers = self.window("paging", self.depth, self.pages, self.pages), self.outcome(self._peer)
        own = first, self.window("paging", self.scalp, self.pages, 0)
        for (title, spec, target), ours, peer in zip(cases, own, peers.values(), strict=True):
            # The peer's filter has no delay and a steeper slope, so the traces are alike but not equal.
            assert ours["rows"] == peer["rows"] and abs(np.corrcoef(ours["sample"], peer["sample"])[0, 1]) > 0.6, (
                "The pages disagree"
            )
            rows = [
                ("Next page", "next", "next", target),
                ("Next page with no pause to read ahead in", "unpaused", "next", None),
            ]
            for name, key, theirs, wanted in rows + [("Jump", "jump", "jump", 3)] * (spec is self.depth):
                yield Result(
                    f"{name}, {title}",
                    peer[theirs] / ours[key],
                    wanted,
                    True,
                    f"{1000 * ours[key]:.1f} ms; mne-qt-browser {1000 * peer[theirs]:.0f} ms",
                )

    def held_key(self) -> Iterator[Result]:
        pages = 30 if self.quick else 200
        found = self.window("held_key", self.depth, pages)
        assert found["was_surveying"], "The background pass ended too soon"
        for name, key, target in (("longest stall", "longest", 3), ("95th percentile", "percentile", 1)):
            yield Result(
                f"Key held, {name}, in frames",
                found[key] / FRAME,
                target,
                False,
                f"{1000 * found[key]:.1f} ms; {found['shown']} of {pages} pages shown",
            )

    def background_pass(self) -> Iterator[Result]:
        spec = Spec(16, 2048, 1900, 1) if self.quick else self.depth
        first, second = (self.window(scenario, spec, home="twice") for scenario in ("first_pass", "second_open"))
        yield Result(
            "First pass over bare decoding",
            first["survey"] / first["bare"],
            2,
            False,
            f"{first['survey']:.1f} s; {first['bare']:.1f} s",
        )
        yield Result(
            "Whole recording and trends over a page",
            second["whole"] / second["page"],
            3,
            False,
            f"{1000 * second['whole']:.0f} ms; {1000 * second['page']:.0f} ms",
        )

    def _started(self, *cases: tuple[Any, ...], rounds: int = 7) -> list[dict[str, float]]:
        """The medians of each scenario, recording and arguments. They take turns, so that a busy spell slows all."""
        for _, spec, *_ in cases:
            ensure(self.data, spec)
        found = [
            [self.window(scenario, spec, time.time(), *arguments) for scenario, spec, *arguments in cases]
            for _ in range(1 if self.quick else rounds)
        ]
        return [
            {key: float(np.median([run[key] for run in runs])) for key in runs[0]} for runs in zip(*found, strict=True)
        ]

    def starting(self) -> Iterator[Result]:
        specs = [self.hour, self.long] if self.quick else [self.hour, self.long, self.depth]
        empty, hour, long, *others = self._started(
            ("empty_plot", self.hour), *(("start", spec, 3 if self.quick else 5) for spec in specs)
        )
        depth = others[0] if others else hour
        yield Result(
            "Start over an empty plot",
            depth["start"] / empty["start"],
            2.5,
            False,
            f"{depth['start']:.2f} s; {empty['start']:.2f} s",
        )
        for name in ("start", "jump"):
            yield Result(
                f"{name.capitalize()}, {self.long.seconds // 3600} hours over 1",
                long[name] / hour[name],
                1.5,
                False,
                f"{1000 * long[name]:.0f} ms; {1000 * hour[name]:.0f} ms",
            )
        if not self.quick:
            (shared,) = self._started(("start", self.long, 0, 0.005), rounds=3)
            detail = f"{long['start']:.2f} s without; marks after {shared['marks']:.1f} s"
            yield Result("Start with 5 ms a file operation, in s", shared["start"], None, False, detail)

    def memory(self) -> Iterator[Result]:
        specs = (
            [self.long]
            if self.quick
            else [self.depth, self.hour, self.long._replace(seconds=self.long.seconds // 10 // 8 * 8), self.long]
        )
        peaks = [self.window("memory", spec, 1 if self.quick else 60)["megabytes"] for spec in specs]
        for spec, peak in zip(specs, peaks, strict=True):
            yield Result(
                f"Peak memory, {spec.seconds / 3600:.3g} h at {spec.rate} Hz, in MB",
                peak,
                MOST_MEGABYTES,
                False,
                "budget 512 MB",
            )
        if not self.quick:
            yield Result("Peak memory at ten times the length", peaks[-1] / peaks[-2], 1.1, False, "")
            with patch.dict(os.environ, NUMBA_CACHE_DIR=str(self.scratch / "no kernels yet")):
                peak = self.window("memory", self.depth, 60)["megabytes"]
            yield Result(
                "Peak memory at the very first start, in MB", peak, MOST_MEGABYTES, False, "2048 Hz, with the compiler"
            )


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parts = ("reading", "paging", "held_key", "background_pass", "starting", "memory")
    parser.add_argument("--quick", action="store_true", help="fewer rounds and shorter recordings")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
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
        print(
            json.dumps(
                [
                    {"name": each.name, "value": round(each.value, 3), "target": each.target, "met": each.met}
                    for each in results
                ],
                indent=1,
            )
        )
        return
    print("| Work | Result | Target | Met | Ours; the other |\n|---|---|---|---|---|")
    for each in results:
        target, met = (
            ("", "")
            if each.target is None
            else (f"{'≥' if each.at_least else '≤'} {each.target}", "yes" if each.met else "**no**")
        )
        print(f"| {each.name} | {each.value:.{0 if each.value >= 100 else 2}f} | {target} | {met} | {each.detail} |")


if __name__ == "__main__":
    main()
