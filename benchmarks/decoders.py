"""Times one reader on one recording, in a process of its own. Prints samples a second, and a digest of them."""

import hashlib
import json
import os
import sys
import time
from collections.abc import Callable

import numpy as np

# Each of the functions below opens a recording, and returns one of these to read its channels in order of name.
Read = Callable[[], list[np.ndarray]]


def _count(samples: int, rate: float) -> int | None:
    """How many samples to read of a channel. 0 stands for all, and a negative number for seconds."""
    if samples < 0:
        return round(-samples * rate)
    return samples or None


def _with_medio(path: str, password: str, samples: int) -> Read:
    import medio

    channels = sorted(medio.open(path, password).channels, key=lambda channel: channel.name.lower())
    return lambda: [channel.read_counts(0, _count(samples, channel.sampling_rate)) for channel in channels]


def _with_dhn_med_py(path: str, password: str, samples: int) -> Read:
    from dhn_med_py import MedSession

    session = MedSession(path, password or None)
    names = sorted(session.get_channel_names(), key=str.lower)
    if samples > 0:
        return lambda: list(session.read_by_index(0, samples, names))

    def each_at_its_rate(name: str) -> np.ndarray:
        session.reference_channel = name
        rate = int(name.split("k")[0]) * 1000  # The channels of var_sf are named for their rates in kHz.
        return session.read_by_index(0, _count(samples, rate), name)

    return lambda: list(map(each_at_its_rate, names))


def _with_mef3io(path: str, password: str, _samples: int) -> Read:
    import mef3io

    opened = mef3io.Reader(path, password=password)
    return lambda: [opened.read_raw(channel)["samples"] for channel in sorted(opened.channels, key=str.lower)]


def _with_pymef(path: str, password: str, _samples: int) -> Read:
    from pymef.mef_session import MefSession

    mef = MefSession(path, password)
    infos = sorted(mef.read_ts_channel_basic_info(), key=lambda info: info["name"].lower())
    return lambda: [mef.read_ts_channels_sample(info["name"], [0, int(info["nsamp"][0])]) for info in infos]


READERS = {"medio": _with_medio, "dhn_med_py": _with_dhn_med_py, "mef3io": _with_mef3io, "pymef": _with_pymef}


def main() -> None:
    name, path, password, samples, rounds = sys.argv[1:]
    timings = []
    kept_open = []
    for _ in range(int(rounds) + 1):
        # Each round opens afresh, so that no reader answers from blocks that it has decoded before.
        read = READERS[name](path, password, int(samples))
        kept_open.append(read)
        clock, cpu = time.perf_counter(), time.process_time()
        rows = read()
        timings.append((time.perf_counter() - clock, time.process_time() - cpu))
    count = sum(map(len, rows))
    wall, cpu = np.median(timings[1:], axis=0)  # The first round only warms up.
    digest = hashlib.sha256(b"".join(np.asarray(row).astype("<i4").tobytes() for row in rows)).hexdigest()
    print("\n" + json.dumps({"clock": count / wall, "cpu": count / cpu, "digest": digest}), flush=True)
    os._exit(0)  # The reference library may crash as it closes.


if __name__ == "__main__":
    main()
