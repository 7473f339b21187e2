"""The background pass: trends against scipy, the lasting cache, and the candidates."""

import os
from collections import Counter

import numpy as np
import pytest
from scipy import signal
from support import SECOND, START, contents, copy, flip, write_session
from viewer_tests.engine.surveying import trend_columns

import medio
from medio.med import Passwords, Writer
from medio.med.segment import MedSegment
from medio.support.lru import Lru
from viewer.engine.analyses.spectrogram import Spectrogram
from viewer.engine.analyses.tile_signal import COARSE_FREQUENCIES
from viewer.engine.analyses.tiles import EPOCH, TILE_SECONDS
from viewer.engine.demo import recording as demo
from viewer.engine.demo.synthetic import SCALP, SyntheticEeg, depth_electrodes
from viewer.engine.signal.filters import Filter
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.signal.signals import Recording
from viewer.engine.survey import cache_file, min_max_levels
from viewer.engine.survey.pyramid import Layout, Pyramid, merge_extremes
from viewer.engine.survey.survey import Survey
from viewer.engine.survey.trend_panels import read_panels


def surveyed(path, password=None, folder=None):
    survey = Survey(Recording(medio.open(path, password)), folder, 1 << 27)
    survey.montage = tuple(FilteredSource(trace.source, Filter(1, 70)) for trace in survey.plan.traces)
    survey.finish()
    return survey


def everything(survey):
    length = survey.recording.session.end_time - survey.recording.origin
    found = (
        trend_columns(survey, 0, length / 300, 300),
        survey.envelope(survey.montage, survey.montage, 0, length / 300, 300)[0],
    )
    survey.close()
    return b"".join(each.tobytes() for each in found), survey.findings


def tiles_done(survey):
    by_tile = trend_columns(survey, 0, TILE_SECONDS * SECOND, 10)
    return np.flatnonzero(np.isfinite(by_tile).any(axis=0)).tolist()


@pytest.fixture
def decoded(monkeypatch):
    """Every block that is decoded, with how often."""
    blocks, real = Counter(), MedSegment.decode_parts

    def counted(self, parts, out):
        blocks.update((segment.path, number) for segment, table in parts for number in table["number"].tolist())
        return real(self, parts, out)

    monkeypatch.setattr(MedSegment, "decode_parts", counted)
    return blocks


@pytest.mark.parametrize("rate", [256, 500, 2048])
def test_trends_match_an_independent_calculation(rate, tmp_path):
    scene = SyntheticEeg(SCALP, rate, seed=3, with_ecg=False)
    scene.add_seizure(240, 50, SCALP["C3"], (6, 3), 90)
    with Writer(tmp_path / "a.medd", START) as writer:
        scene.write(writer, 0, 320)
    survey = surveyed(tmp_path / "a.medd")
    session, plan = survey.recording.session, survey.plan
    channels = [channel.read(START, START + 320 * SECOND) for channel in session.channels]
    traces = np.array([channels[each.source.channel] - channels[each.source.reference[0]] for each in plan.traces])
    values = {trend.name: survey.columns(trend, 0, EPOCH, 160) for trend in survey.analyses.trends}
    inner = slice(1, 159)

    # Each column is centred on its epoch, so the first whole window starts a second in.
    hertz, _, power = signal.spectrogram(traces[:, rate:], rate, "hann", 4 * rate, 2 * rate)
    halves = signal.convolve(power, np.array([0.25, 0.5, 0.25])[None, :, None], "same", "direct")[
        :, np.isin(hertz, COARSE_FREQUENCIES)
    ]
    sides = np.array([halves[members].mean(axis=0) for members in plan.groups.values()])
    assert list(plan.groups) == ["Left", "Right"]
    assert np.abs(10 * np.log10(values["spectrogram"][:, inner].reshape(sides.shape) / sides)).max() < 0.5
    left, right = sides[:, 1:].sum(axis=1)
    ours = values["asymmetry"][:, inner]
    assert (ours[1] - ours[0]) / ours.sum(axis=0) == pytest.approx((right - left) / (right + left), abs=0.01)

    slow = signal.resample_poly(
        signal.sosfiltfilt(signal.butter(8, 28, fs=rate, output="sos"), traces), 64, rate, axis=1
    )
    lengths = np.abs(np.diff(slow, append=0)).reshape(len(traces), 160, -1).sum(axis=2) / 2
    assert np.abs(values["line length"][:, inner] / lengths[:, inner] - 1).max() < 0.08

    central = [trace.label for trace in plan.traces].index("C3-P3")
    band = signal.sosfiltfilt(signal.butter(6, (2, 15), "band", fs=64, output="sos"), slow[central])
    envelope = np.convolve(np.abs(band), np.ones(32) / 32, "same") * np.pi
    errors = np.abs(values["aeeg"][:2, 8:152:8] / np.percentile(envelope.reshape(20, -1), (9, 93), axis=1)[:, 1:19] - 1)
    assert (np.median(errors) < 0.03, errors.max() < 0.15) == (True, True)


def test_one_pass_decodes_each_block_once_and_finds_the_demos_seizures(demo_path, decoded, tmp_path):
    survey = surveyed(demo_path, demo.PASSWORD)
    assert np.mean(list(decoded.values())) == 1
    shown = [each for each in survey.findings if each.is_shown_at(0.5)]
    assert [each.start / SECOND for each in shown] == [pytest.approx(start, abs=6) for start, _ in demo.SEIZURES]
    assert all(trace.side == "left" for each in shown for trace in each.traces)
    blank = np.isnan(trend_columns(survey, 0, 10 * SECOND, 450)).all(axis=0)
    assert np.flatnonzero(blank).tolist() in (list(range(150, 161)), list(range(150, 162)))


def test_the_cache_lasts_is_encrypted_and_outlives_a_mark_but_not_a_changed_signal(tmp_path, decoded):
    with Writer(path := tmp_path / "a.medd", START, passwords=Passwords("pw")) as writer:
        SyntheticEeg(SCALP).write(writer, 0, 600)
    folder = tmp_path / "cache"
    survey = surveyed(path, "pw", folder)
    tile, first = trend_columns(survey, 0, EPOCH, 128), everything(survey)
    assert tile[0, 4:8].tobytes() not in b"".join(contents(folder).values())
    with pytest.raises(cache_file.CacheDamaged):
        cache_file.CacheFile(copy(next(folder.glob("*.cache")), tmp_path / "stolen"), None).get("contents")
    medio.open(path, "pw").store.apply([(None, medio.Note(START, "a mark"))])
    decoded.clear()
    assert (everything(surveyed(path, "pw", folder)), len(decoded)) == (first, 0)
    os.utime(next(path.rglob("*.tdat")), (1, 1))
    assert everything(surveyed(path, "pw", folder)) == first
    assert decoded


@pytest.mark.parametrize("harm", ["header", "everywhere", "cut", "emptied"])
def test_a_damaged_cache_is_rebuilt_without_a_word(harm, tmp_path):
    with Writer(path := tmp_path / "a.medd", START) as writer:
        SyntheticEeg(SCALP).write(writer, 0, 600)
    sound = everything(surveyed(path, folder=tmp_path / "cache"))
    (file,) = (tmp_path / "cache").glob("*.cache")
    size = file.stat().st_size
    for offset in {"header": [3], "everywhere": range(40_000, size, 9973)}.get(harm, ()):
        flip(file, offset)
    file.write_bytes(file.read_bytes()[: {"cut": size // 2, "emptied": 0}.get(harm, size)])
    survey = surveyed(path, folder=tmp_path / "cache")
    read_panels(survey, START, START + 600 * SECOND, 300, is_scalp=True)
    survey.envelope(survey.montage, survey.montage, 0, 2 * SECOND, 300)
    survey.finish()
    assert everything(survey) == sound


def test_the_pass_starts_near_the_page_and_resumes_after_a_restart(tmp_path, decoded):
    path = write_session(tmp_path / "a.medd", {"A": np.arange(256 * 2560) % 50})
    survey = Survey(Recording(medio.open(path)), tmp_path / "cache", 1 << 26)
    survey.focus = 1300 * SECOND
    with pytest.raises(ZeroDivisionError):
        survey.finish(lambda: 1 / (3 - len(tiles_done(survey))))
    assert tiles_done(survey) == [5, 6, 7]
    survey.close()
    decoded.clear()
    Survey(Recording(medio.open(path)), tmp_path / "cache", 1 << 26).finish()
    assert 0.7 * 640 <= len(decoded) < 0.72 * 640


def test_the_cache_is_under_3_percent_of_a_2048_hz_recording(tmp_path):
    with Writer(tmp_path / "a.medd", START) as writer:
        scene = SyntheticEeg(depth_electrodes(["LA", "RA"], 10), 2048, background=60, alpha=0, with_ecg=False)
        pieces = np.rint(4 * np.hstack([values for _, values in scene.stretches(0, 64)])).astype(np.int32)
        for name, counts in zip(scene.electrodes, pieces, strict=True):
            channel = writer.add_channel(name, 2048)
            channel.append_payloads(
                [(medio.med.block_encoder.payload_of(counts[:16384], writer.compression), 16384)] * 900
            )
    surveyed(tmp_path / "a.medd", folder=tmp_path / "cache").close()
    cache, recording = (
        sum(each.stat().st_size for each in (tmp_path / name).rglob("*") if each.is_file())
        for name in ("cache", "a.medd")
    )
    assert cache < 0.03 * recording


@pytest.mark.parametrize("seconds", [1, 3, 4, 12])
def test_every_column_of_a_wide_read_holds_the_extremes_of_its_own_seconds(seconds):
    lows = np.random.default_rng(0).normal(size=(1, 20 * TILE_SECONDS)).astype(np.float32)
    file = cache_file.CacheFile(None, None)
    pyramid = Pyramid(file, Lru(1 << 20), "levels", Layout(2, TILE_SECONDS, merge_extremes), set())
    for index, tile in enumerate(np.hsplit(np.vstack([lows, lows + 1]), 20)):
        pyramid.put(index, tile)
    own = lows[0, 100 : 100 + 385 * seconds].reshape(385, seconds)
    assert np.array_equal(pyramid.read(100 * SECOND, seconds * SECOND, 385), [own.min(axis=1), own.max(axis=1) + 1])
    file.close()


@pytest.mark.parametrize("level", range(7))
def test_every_level_holds_the_extremes_of_tiles_that_came_in_any_order(level):
    chance, seconds = np.random.default_rng(0), 4**level
    lows = chance.normal(size=(1, 64 * TILE_SECONDS)).astype(np.float32)
    tiles = np.hsplit(np.vstack([lows, lows + 1]), 64)
    file = cache_file.CacheFile(None, None)
    pyramid = Pyramid(file, Lru(1 << 20), "levels", Layout(2, TILE_SECONDS, merge_extremes), set())
    for index in chance.permutation(64).tolist():
        pyramid.put(index, 9 * tiles[index])
        pyramid.put(index, tiles[index])
    own = lows.reshape(-1, seconds)
    assert np.array_equal(pyramid.read(0, seconds * SECOND, len(own)), [own.min(axis=1), own.max(axis=1) + 1])
    file.close()


def test_results_are_saved_before_they_pile_up(demo_path, monkeypatch):
    monkeypatch.setattr("viewer.engine.survey.survey._SAVE_SECONDS", np.inf)
    monkeypatch.setattr("viewer.engine.survey.survey._MOST_UNSAVED_BYTES", 1 << 20)
    survey, held = Survey(Recording(medio.open(demo_path, "demo")), None, 1 << 27), []

    def note_unsaved():
        with survey._cache.held() as store:
            held.append(store.unsaved_bytes)

    survey.finish(note_unsaved)
    assert 0 < max(held) <= 1 << 20
    assert 0 in held[:-1]


def test_a_new_version_of_the_levels_makes_only_them_again(tmp_path, monkeypatch, reads):
    path = write_session(tmp_path / "a.medd", {"A": np.arange(256 * 600) % 50})
    first = everything(surveyed(path, folder=tmp_path / "cache"))
    reads.clear()
    monkeypatch.setattr(min_max_levels, "VERSION", min_max_levels.VERSION + 1)
    monkeypatch.setattr(Spectrogram, "measure", lambda *_: pytest.fail("A trend was computed again."))
    survey = surveyed(path, folder=tmp_path / "cache")
    survey.demand_levels(survey.montage)
    survey.finish()
    assert everything(survey) == first
    assert len(reads) == 3


def test_the_oldest_caches_make_room(tmp_path):
    for age, name in enumerate("abc"):
        (tmp_path / f"{name}.cache").write_bytes(bytes(100))
        os.utime(tmp_path / f"{name}.cache", (0, 1000 - age))
    cache_file.trim(tmp_path, 250)
    assert sorted(each.stem for each in tmp_path.glob("*.cache")) == ["a", "b"]
