"""Times one reader on one recording, in a process of its own. Prints samples a second, and a digest of them."""

import hashlib
import json
import os
import sys
import time
from collections.abc import Callable

import numpy as np

Read = Callable[[], list[np.ndarray]]


def reader(name: str, path: str, password: str, samples: int) -> Read:
    """Opens the recording. The result reads the first `samples` of each channel, or all if that is 0."""
    if name == "medio":
        import medio

        channels = sorted(medio.open(path, password).channels, key=lambda channel: channel.name.lower())
        return lambda: [
            channel.read_counts(0, _count(samples, channel.name, channel.sampling_rate)) for channel in channels
        ]
    if name == "dhn_med_py":
        from dhn_med_py import MedSession

        session = MedSession(path, password or None)
        names = sorted(session.get_channel_names(), key=str.lower)
        if samples > 0:
            return lambda: list(session.read_by_index(0, samples, names))

        def each_at_its_rate(name: str) -> np.ndarray:
            session.reference_channel = name
            return session.read_by_index(0, _count(samples, name, int(name.split("k")[0]) * 1000), name)

        return lambda: list(map(each_at_its_rate, names))
    if name == "mef3io":
        import mef3io

        opened = mef3io.Reader(path, password=password)
        return lambda: [opened.read_raw(channel)["samples"] for channel in sorted(opened.channels, key=str.lower)]
    from pymef.mef_session import MefSession

    mef = MefSession(path, password)
    infos = sorted(mef.read_ts_channel_basic_info(), key=lambda info: info["name"].lower())
    return lambda: [mef.read_ts_channels_sample(info["name"], [0, int(info["nsamp"][0])]) for info in infos]


def _count(samples: int, name: str, rate: float) -> int | None:
    """A negative number stands for seconds, where rates differ."""
    return round(-samples * rate) if samples < 0 else samples or None


def main() -> None:
    name, path, password, samples, rounds = sys.argv[1:]
    timings, opened = [], []
    for _ in range(int(rounds) + 1):
        # Each round opens afresh, so that no reader answers from blocks that it has decoded before.
        opened.append(read := reader(name, path, password, int(samples)))
        clock, cpu = time.perf_counter(), time.process_time()
        rows = read()
        timings.append((time.perf_counter() - clock, time.process_time() - cpu))
    count, (wall, cpu) = sum(map(len, rows)), np.median(timings[1:], axis=0)
    digest = hashlib.sha256(b"".join(np.asarray(row).astype("<i4").tobytes() for row in rows)).hexdigest()
    print("\n" + json.dumps({"clock": count / wall, "cpu": count / cpu, "digest": digest}), flush=True)
    os._exit(0)  # The reference library may crash as it closes.


if __name__ == "__main__":
    main()
