"""Scores the seizure candidates on generated recordings with `timescoring`, and lists them for the real ones.

    python benchmarks/detection.py [--tuning] [--hours 6]

The detector's constants were chosen on the `--tuning` seeds and shapes, and on the real excerpts. The default set
shares no seed or shape with those.
"""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

sys.path.insert(0, str(Path(__file__).parents[1]))

import medio
from medio.clock import HOUR, SECOND
from medio.conversion import open_source
from medio.med import Writer
from viewer.engine.analyses.findings import DEFAULT_SENSITIVITY, Finding
from viewer.engine.demo.synthetic import SCALP, SyntheticEeg
from viewer.engine.signal.signals import Recording
from viewer.engine.survey.survey import Survey

TUNING = (range(100, 104), ("sharp", "sine", "spike and wave"))
HELD_OUT = (range(2000, 2008), ("sawtooth", "polyspike", "notched"))
BACKGROUND_REPEATS = 8
SHARED = Path(__file__).parents[2] / "shared" / "data"


def write_recording(
    path: Path, seed: int, waveforms: tuple[str, ...], hours: int, seizures_an_hour: float = 1.5
) -> list[tuple[float, float]]:
    """Scalp EEG with blinks, muscle, chewing, pops, mains noise, flat channels and gaps. Returns its seizures."""
    chance = np.random.default_rng(seed)
    seconds = hours * 3600
    names = [name for name in SCALP if name not in ("A1", "A2")]
    scene = SyntheticEeg(SCALP, seed=seed, background=chance.uniform(8, 14), alpha=chance.uniform(10, 24))
    scene.add_everyday_artefacts(seconds)

    def times(an_hour: float) -> np.ndarray:
        return chance.uniform(0, seconds, round(an_hour * hours))

    for start in times(3):
        scene.add_muscle(start, chance.uniform(20, 150), chance.uniform(15, 45), chewing=chance.uniform(1.0, 2.0))
    for start in times(8):
        name = str(chance.choice(names))
        for delay in np.cumsum(chance.uniform(0.4, 3, chance.integers(1, 8))):
            scene.add_pop(start + delay, name, chance.uniform(-500, 500))
    for start in times(2):
        scene.add_mains(
            start, chance.uniform(30, 600), str(chance.choice(names)), chance.choice([50, 60]), chance.uniform(20, 200)
        )
    for start in times(2):
        for blink in np.cumsum(chance.uniform(0.3, 0.9, 25)):
            scene.add_blink(start + blink, chance.uniform(70, 150))
    for start in times(20):
        scene.add_spike(start, SCALP[str(chance.choice(names))], chance.uniform(60, 160))
    scene.flat = [(str(chance.choice(names)), start, start + chance.uniform(120, 1500)) for start in times(0.7)]
    slots = np.linspace(0, seconds, round(seizures_an_hour * hours) + 1)
    gaps = [(int(start), int(start + chance.uniform(5, 120))) for start in slots[1:-1:3]]
    for start in chance.uniform(slots[:-1] + 150, slots[1:] - 200):
        first = chance.uniform(3, 13)
        hertz = (first, max(2.0, first * chance.uniform(0.35, 0.85)))
        focus, waveform = SCALP[str(chance.choice(names))], str(chance.choice(waveforms))
        scene.add_seizure(
            start, chance.uniform(15, 120), focus, hertz, chance.uniform(45, 150), chance.uniform(0.45, 1.2), waveform
        )
    with Writer(path, 9 * HOUR) as writer:
        edges = [0, *(edge for gap in gaps for edge in gap), seconds]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            scene.write(writer, start, end)
    return scene.seizures


def candidates_of(session: medio.Session) -> list[Finding]:
    survey = Survey(Recording(session), None, 256 << 20)
    survey.finish()
    survey.close()
    return survey.findings


def score(
    seizures: list[tuple[float, float]], found: list[Finding], seconds: int, sensitivity: float
) -> tuple[int, int]:
    """Seizures found, and false candidates, by SzCORE's rules."""
    shown = [(each.start / SECOND, min(each.end / SECOND, seconds)) for each in found if each.is_shown_at(sensitivity)]
    scoring = EventScoring(Annotation(seizures, 1, seconds), Annotation(shown, 1, seconds))
    return scoring.tp, scoring.fp


def real_recordings(folder: Path) -> dict[str, medio.Session]:
    """Sessions by title. The excerpts are too short for a baseline, so a seizure follows repeats of its background."""
    eeg = SHARED / "eeg"
    background, seizure = (open_source(eeg / f"chb01_03_{part}.edf") for part in ("NonSeizure", "Seizure"))
    sessions = {
        "mef_3p0.mefd, 2 h": medio.open(SHARED / "mef3" / "mef_3p0.mefd", "password2"),
        "chb01_03 seizure alone, 41 s": seizure,
    }

    def signals_of(session: medio.Session) -> list[np.ndarray]:
        return [channel.read(session.start_time, session.end_time) for channel in session.channels]

    def add_joined(title: str, names: list[str], before: Sequence[np.ndarray], during: Sequence[np.ndarray]) -> None:
        path = folder / f"real{len(sessions)}.medd"
        with Writer(path, 9 * HOUR) as writer:
            for name, quiet, ictal in zip(names, before, during, strict=False):
                microvolts = np.concatenate([np.tile(quiet, BACKGROUND_REPEATS), ictal, quiet])
                writer.add_channel(name, 256, units_factor=0.1).write(np.rint(10 * microvolts).astype(int))
        sessions[f"{title}, onset at {BACKGROUND_REPEATS * len(before[0]) / 256:.0f} s"] = medio.open(path)

    names = [channel.name for channel in background.channels]
    add_joined("chb01_03 after its background", names, signals_of(background), signals_of(seizure))
    names = (eeg / "EEG_absence.txt").read_text().split()[:19]
    before, during = (np.loadtxt(eeg / f"EEG_{part}.txt", skiprows=1).T for part in ("background", "absence"))
    add_joined("absence after its background", names, before, during)
    return sessions


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tuning", action="store_true")
    parser.add_argument("--hours", type=int, default=6, help="of each recording")
    arguments = parser.parse_args()
    seeds, waveforms = TUNING if arguments.tuning else HELD_OUT
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            path = Path(folder, f"{seed}.medd")
            seizures = write_recording(path, seed, waveforms, arguments.hours)
            results.append((seizures, candidates_of(medio.open(path))))
        total = sum(len(seizures) for seizures, _ in results)
        hours = len(results) * arguments.hours
        for sensitivity in (0.3, DEFAULT_SENSITIVITY, 0.7):
            hits, false = np.sum([score(*each, arguments.hours * 3600, sensitivity) for each in results], axis=0)
            print(
                f"Slider at {sensitivity}: {hits} of {total} seizures ({hits / total:.0%}), "
                f"{false} false in {hours} h ({false / hours:.2f} an hour)"
            )
        if not SHARED.is_dir():
            return
        for title, session in real_recordings(Path(folder)).items():
            found = [each for each in candidates_of(session) if each.is_shown_at(DEFAULT_SENSITIVITY)]
            print(
                f"{title}: {len(found)} candidates",
                *(f"{each.start // SECOND}-{each.end // SECOND} s ({each.confidence:.2f})" for each in found),
            )


if __name__ == "__main__":
    main()
