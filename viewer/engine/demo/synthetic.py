"""Plausible EEG from a seed, for the demo, the tests and the benchmarks. Times are seconds, values µV."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from medio.clock import SECOND
from medio.med import Writer

# Right and forward of the vertex, with the ring of the 10-20 system at a radius of 1.
SCALP = {
    "Fp1": (-0.31, 0.95), "Fp2": (0.31, 0.95), "F7": (-0.81, 0.59), "F3": (-0.41, 0.51), "Fz": (0, 0.5),
    "F4": (0.41, 0.51), "F8": (0.81, 0.59), "T7": (-1, 0), "C3": (-0.5, 0), "Cz": (0, 0),
    "C4": (0.5, 0), "T8": (1, 0), "P7": (-0.81, -0.59), "P3": (-0.41, -0.51), "Pz": (0, -0.5),
    "P4": (0.41, -0.51), "P8": (0.81, -0.59), "O1": (-0.31, -0.95), "O2": (0.31, -0.95), "A1": (-1.35, 0.1),
    "A2": (1.35, 0.1),
}  # fmt: skip
COUNTS_PER_MICROVOLT = 4
_HOP = 32  # seconds between the overlapping stretches of noise
_SLOWING_SECONDS = 45
_ALPHA_SOURCES = (((0, -1.1), 1), ((-0.5, -1), 0.5), ((0.5, -1), 0.55))  # Each with its strength.

Place = tuple[float, float]
# Gives [electrode, sample] for times since the event's start. Each call for one event gets the same random numbers.
Shape = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def depth_electrodes(leads: Sequence[str], contacts: int) -> dict[str, Place]:
    """Leads in rows, with their contacts outward from the midline. Those that start with L lie left."""
    rows = max(1, len(leads) // 2)
    places = {}
    for number, lead in enumerate(leads):
        direction = -1 if lead.startswith("L") else 1
        for contact in range(contacts):
            places[f"{lead}{contact + 1}"] = (direction * (0.3 + 0.3 * contact), 1.2 * (number % rows))
    return places


def _fade(times: np.ndarray, duration: float, rise: float, fall: float) -> np.ndarray:
    return np.clip(times / rise, 0, 1) * np.clip((duration - times) / fall, 0, 1)


def _bump(values: np.ndarray, centre: float, width: float) -> np.ndarray:
    return np.exp(-0.5 * ((values - centre) / width) ** 2)


def _wander(times: np.ndarray, chance: np.random.Generator, hertz: float) -> np.ndarray:
    """A smooth random course of about unit size."""
    frequencies = hertz * chance.uniform(0.3, 1.7, 5)
    phases = chance.uniform(0, 7, 5)
    return np.sin(2 * np.pi * np.outer(times, frequencies) + phases).sum(axis=1) / 1.6


# One cycle of each kind of ictal rhythm, by its phase from 0 to 1.
WAVEFORMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sharp": lambda p: -0.8 * np.cos(2 * np.pi * (p - 0.5)) - 0.7 * _bump(p, 0.5, 0.07),
    "sine": lambda p: np.sin(2 * np.pi * p),
    "spike and wave": lambda p: 0.5 - 1.5 * _bump(p, 0.15, 0.035) - 1.1 * _bump(p, 0.6, 0.15),
    "sawtooth": lambda p: np.where(p < 0.8, p / 0.4 - 1, 9 - 10 * p),
    "polyspike": lambda p: 0.4 - _bump(p, 0.1, 0.025) - 1.2 * _bump(p, 0.22, 0.025) - 0.9 * _bump(p, 0.65, 0.14),
    "notched": lambda p: 0.8 * np.sin(2 * np.pi * p) + 0.45 * np.sin(4 * np.pi * p + 1),
}


@dataclass
class SyntheticEeg:
    """A background, and the events that are added to it. The numbers that shape them were chosen by eye."""

    electrodes: dict[str, Place]
    rate: int = 256
    seed: int = 0
    background: float = 11.0
    alpha: float = 19.0
    with_ecg: bool = True
    flat: list[tuple[str, float, float]] = field(default_factory=list)  # electrode, start, end
    seizures: list[tuple[float, float]] = field(default_factory=list)  # start, end
    _events: list[tuple[float, float, Shape]] = field(default_factory=list)  # start, duration, shape

    def __post_init__(self) -> None:
        self._places = np.array(list(self.electrodes.values()))
        near = np.array([self._field(place, 0.3) for place in self.electrodes.values()])
        near += 0.25 * np.eye(len(near))  # Each electrode has some noise of its own.
        self._mixing = (near / np.linalg.norm(near, axis=1, keepdims=True)).astype(np.float32)
        self._last_noise: dict[int, np.ndarray] = {}

    def _field(self, centre: Place, radius: float) -> np.ndarray:
        """How strongly each electrode picks up a source, from 0 to 1."""
        return _bump(np.linalg.norm(self._places - centre, axis=1), 0, radius)

    def _add(self, start: float, duration: float, weights: np.ndarray, course: Shape) -> None:
        self._events.append((start, duration, lambda times, chance: weights[:, None] * course(times, chance)))

    def add_blink(self, start: float, size: float = 130) -> None:
        def course(times: np.ndarray, _: np.random.Generator) -> np.ndarray:
            return (times / 0.12) ** 3 * np.exp(3 - times / 0.04)

        self._add(start, 0.8, self._field((0, 1.3), 0.5) * size * 1.4, course)

    def add_spike(self, start: float, focus: Place, size: float = 110) -> None:
        def course(times: np.ndarray, _: np.random.Generator) -> np.ndarray:
            spike, rebound, wave = _bump(times, 0.1, 0.014), _bump(times, 0.15, 0.025), _bump(times, 0.3, 0.07)
            return -spike + 0.4 * rebound - 0.5 * wave

        self._add(start, 0.8, self._field(focus, 0.42) * size, course)

    def add_pop(self, start: float, name: str, size: float) -> None:
        self._add(start, 2.0, self._field(self.electrodes[name], 0.01) * size, lambda t, _: np.exp(-t / 0.25))

    def add_mains(self, start: float, duration: float, name: str, hertz: float, size: float) -> None:
        weights = self._field(self.electrodes[name], 0.2) * size
        self._add(start, duration, weights, lambda times, _: np.sin(2 * np.pi * hertz * times))

    def add_muscle(self, start: float, duration: float, size: float = 16, chewing: float = 0.0) -> None:
        """Noise over both temples. With `chewing`, in bursts at that many Hz, each with a slow wave."""
        weights = size * (self._field((-1.05, 0.25), 0.35) + 0.8 * self._field((1.05, 0.25), 0.35))

        def course(times: np.ndarray, chance: np.random.Generator) -> np.ndarray:
            phase = 2 * np.pi * chewing * times + 0.5 * _wander(times, chance, 0.2)
            own_chance = np.random.default_rng(int(abs(start + times[0]) * 1000))  # Each piece gets other noise.
            noise = np.diff(own_chance.normal(size=(len(weights), len(times) + 1)))
            bursts = noise * 0.7
            if chewing:
                bursts = noise * np.maximum(np.sin(phase), 0) ** 2 * 1.5 + 1.4 * np.sin(phase)
            return bursts * _fade(times, duration, 0.4, 0.6)

        self._add(start, duration, weights, course)

    def add_seizure(
        self,
        start: float,
        duration: float,
        focus: Place,
        hertz: tuple[float, float],
        size: float,
        spread: float = 0.8,
        waveform: str = "sharp",
    ) -> None:
        """A rhythm that slows from one frequency to another while it grows and spreads, then focal slowing."""
        distances = np.linalg.norm(self._places - focus, axis=1)[:, None]

        def rhythm(times: np.ndarray, chance: np.random.Generator) -> np.ndarray:
            done = times / duration
            cycles = times * (hertz[0] + (hertz[1] - hertz[0]) * done / 2) + 0.22 * _wander(times, chance, 0.35)
            reach = np.exp(-0.5 * (distances / (0.35 + (spread - 0.35) * np.clip(done * 1.6, 0, 1))) ** 2)
            growth = (0.35 + 0.65 * np.clip(done * 2.2, 0, 1)) * (1 + 0.16 * _wander(times, chance, 0.8))
            wave = WAVEFORMS[waveform]((cycles - 0.13 * distances) % 1)  # It arrives later further off.
            return size * reach * growth * _fade(times, duration, 1.5, 1.0) * wave

        def slowing(times: np.ndarray, chance: np.random.Generator) -> np.ndarray:
            return _wander(times, chance, 1.1) * _fade(times, _SLOWING_SECONDS, 1, 40)

        self._events.append((start, duration, rhythm))
        self._add(start + duration, _SLOWING_SECONDS, self._field(focus, 0.6) * size / 5, slowing)
        self.seizures.append((start, start + duration))

    def add_everyday_artefacts(self, seconds: float) -> None:
        chance = np.random.default_rng([self.seed, 1])
        for start in chance.uniform(0, seconds, int(seconds / 9)):
            self.add_blink(start, chance.uniform(70, 150))
        for start in chance.uniform(0, seconds, int(seconds / 100)):
            self.add_muscle(start, chance.uniform(1, 5), chance.uniform(8, 20))

    def _noise(self, index: int) -> np.ndarray:
        """As `_make_noise`. Each is used twice in a row, so the last two are kept."""
        if index not in self._last_noise:
            self._last_noise = {key: kept for key, kept in self._last_noise.items() if key == index - 1}
            self._last_noise[index] = self._make_noise(index)
        return self._last_noise[index]

    def _make_noise(self, index: int) -> np.ndarray:
        """Two hops of background, faded in and out so that overlapping ones have a steady power."""
        chance = np.random.default_rng([self.seed, 2, index + 1])
        size = 2 * _HOP * self.rate
        hertz = np.fft.rfftfreq(size, 1 / self.rate)

        def coloured(rows: int, shape: np.ndarray) -> np.ndarray:
            white = chance.standard_normal((rows, 2 * len(hertz)), np.float32).view(np.complex64)
            return np.fft.irfft(white * (shape * size / 2 / np.linalg.norm(shape)).astype(np.float32))

        pink = hertz / (hertz + 0.3) / (hertz + 1.2) ** 1.05 * (1 + 0.6 * _bump(hertz, 20, 5))
        noise = self._mixing @ coloured(len(self._places), pink) * self.background
        if self.alpha:
            rhythms = coloured(len(_ALPHA_SOURCES), _bump(hertz, 9.8, 0.55)) * self.alpha * chance.uniform(0.45, 1.25)
            fields = np.array([self._field(place, 0.5) * strength for place, strength in _ALPHA_SOURCES], np.float32)
            noise += fields.T @ rhythms
        noise *= np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(np.float32)
        return noise

    def _ecg(self, times: np.ndarray) -> np.ndarray:
        beats = 1.15 * times + 0.05 * np.sin(1.5 * times)
        for start, end in self.seizures:
            beats += 0.6 * (np.clip(times, start + 4, end) - start - 4)
        # P, Q, R, S and T, each with its place in the beat, its width and its size.
        waves = ((0.2, 0.025, 90), (0.345, 0.008, -90), (0.37, 0.011, 850), (0.4, 0.011, -200), (0.63, 0.045, 210))
        return np.sum([size * _bump(beats % 1, centre, width) for centre, width, size in waves], axis=0)

    def stretches(self, start: int, end: int) -> Iterator[tuple[int, np.ndarray]]:
        """The start and the [channel, sample] of each piece of a range. The ECG, if any, is the last channel."""
        spans = np.array([(begin, begin + duration) for begin, duration, _ in self._events]).reshape(-1, 2)
        for index in range(start // _HOP, math.ceil(end / _HOP)):
            times = index * _HOP + np.arange(_HOP * self.rate) / self.rate
            values = self._noise(index - 1)[:, len(times) :] + self._noise(index)[:, : len(times)]
            for number in np.flatnonzero((spans[:, 0] <= times[-1]) & (spans[:, 1] > times[0])).tolist():
                inside = slice(*times.searchsorted(spans[number]))
                if inside.stop > inside.start:
                    begin, _, shape = self._events[number]
                    values[:, inside] += shape(times[inside] - begin, np.random.default_rng([self.seed, 3, number]))
            for name, begin, stop in self.flat:
                values[list(self.electrodes).index(name), slice(*times.searchsorted([begin, stop]))] = 0
            if self.with_ecg:
                values = np.vstack([values, self._ecg(times) + 0.3 * values[0]])
            yield max(start, index * _HOP), values[:, slice(*times.searchsorted([start, end]))]

    def write(self, writer: Writer, start: int, end: int) -> None:
        """Append a range of the scene, adding the channels if the writer has none."""
        if not writer.channels:
            names = [*self.electrodes, "ECG"] if self.with_ecg else list(self.electrodes)
            for name in names:
                writer.add_channel(name, self.rate, units_factor=1 / COUNTS_PER_MICROVOLT, line_frequency=50.0)
        for at, values in self.stretches(start, end):
            all_counts = np.rint(values * COUNTS_PER_MICROVOLT).astype(np.int32)
            for channel, counts in zip(writer.channels, all_counts, strict=True):
                channel.write(counts, writer.start_time + at * SECOND)
