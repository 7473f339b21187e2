"""Derived and filtered traces, against scipy, and the pages made from them."""

import threading

import numpy as np
import pytest
from scipy import signal
from support import SECOND, START, Sample, noise, write_session

import medio
from medio.codecs.status import NAN
from medio.med import Writer
from medio.med.segment import MedSegment
from viewer.engine.montage.montages import Source, Trace
from viewer.engine.pages.pager import Pager
from viewer.engine.pages.recycler import Recycler
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal import filters
from viewer.engine.signal import signal_kernels as kernels
from viewer.engine.signal.filters import Filter
from viewer.engine.signal.page_request import FilteredSource, PageRequest, Row
from viewer.engine.signal.sample_cache import SampleCache
from viewer.engine.signal.signals import Recording
from viewer.engine.signal.stretch import Stretch, empty_columns, filtered_source_groups
from viewer.engine.survey.survey import Survey


def scipy_sections(spec, rate):
    parts = [signal.butter(1, spec.lff, "high", fs=rate, output="sos")] if spec.lff else []
    parts += [signal.butter(2, spec.hff, fs=rate, output="sos")] if spec.hff else []
    parts += [signal.tf2sos(*signal.iirnotch(spec.notch, spec.notch / 2, fs=rate))] if spec.notch else []
    return np.vstack(parts)


def trace_of(recording, filtered_source, start, end):
    before, after = recording.margins([filtered_source])
    times, values = (
        Stretch(recording, SampleCache(1 << 24), start - before, end + after).filtered(filtered_source).with_breaks()
    )
    return values[(times >= start - recording.origin - 0.5) & (times < end - recording.origin - 0.5)]


def request(start, duration, filtered_sources, width=1000, gain=0.1):
    rows = tuple(
        Row(Trace("", filtered_source.source), filtered_source, 100.5 + 200 * place, gain, 0xFF000000)
        for place, filtered_source in enumerate(filtered_sources)
    )
    return PageRequest(start, duration, width, 200 * len(filtered_sources), 1.0, rows, tuple(filtered_sources))


@pytest.mark.parametrize("rate", [256, 499.907, 2048, 32000])
@pytest.mark.parametrize(
    "spec",
    [
        Filter(lff=0.016),
        Filter(lff=1),
        Filter(lff=5.3),
        Filter(hff=15),
        Filter(hff=70),
        Filter(notch=50),
        Filter(1, 70, 60),
    ],
)
def test_filters_match_scipys_response(spec, rate):
    ours = np.insert(filters.design(spec, rate).sections, 3, 1, axis=1)
    hertz = [*filter(None, spec[:2]), 0.1, 10, 49, 59, 100]
    assert signal.sosfreqz(ours, hertz, fs=rate)[1] == pytest.approx(
        signal.sosfreqz(scipy_sections(spec, rate), hertz, fs=rate)[1], rel=1e-4, abs=1e-6
    )


@pytest.mark.parametrize("zero_phase", [False, True])
@pytest.mark.parametrize(
    ("spec", "hertz"), [(Filter(lff=1), 1), (Filter(hff=70), 70), (Filter(hff=15), 15), (Filter(notch=50), 51)]
)
def test_a_sine_at_the_cut_off_keeps_71_percent(spec, hertz, zero_phase, tmp_path):
    sine = 10000 * np.sin(2 * np.pi * hertz * np.arange(40 * 512) / 512)
    recording = Recording(medio.open(write_session(tmp_path / "a.medd", {"A": sine}, rate=512)))
    values = trace_of(
        recording,
        FilteredSource(Source(0), spec._replace(zero_phase=zero_phase)),
        START + 15 * SECOND,
        START + 25 * SECOND,
    )
    assert values.std() / sine.std() == pytest.approx(0.5**0.5, rel=0.01)
    assert (np.corrcoef(values, sine[15 * 512 : 25 * 512])[0, 1] > 0.9999) == zero_phase


@pytest.mark.parametrize("spec", [Filter(1, 70), Filter(0.016, 70, 50), Filter(0, 35), Filter(0.5, 0, 60)])
def test_a_page_that_is_jumped_to_equals_the_whole_filtered_signal(spec, tmp_path):
    first, second = (
        noise(300 * 256) + 200_000,
        noise(300 * 256, 1) + (300 * np.sin(np.arange(300 * 256) * 2 * np.pi * 50 / 256)).astype(int),
    )
    recording = Recording(medio.open(write_session(tmp_path / "a.medd", {"A": first, "B": second}, factor=0.25)))
    derived, sections = (first - second) * 0.25, scipy_sections(spec, 256)
    whole = signal.sosfilt(sections, derived, zi=signal.sosfilt_zi(sections) * derived[0])[0]
    for second in (0, 7, 123, 290):
        expected = whole[second * 256 : (second + 10) * 256]
        page = trace_of(
            recording, FilteredSource(Source(0, (1,)), spec), START + second * SECOND, START + (second + 10) * SECOND
        )
        assert np.abs(page - expected).max() < 0.002 * np.ptp(expected)


@pytest.mark.parametrize("zero_phase", [False, True])
def test_nothing_is_filtered_across_a_gap_or_a_nan(zero_phase, tmp_path):
    with Writer(tmp_path / "a.medd", START) as writer:
        channel = writer.add_channel("A", 256)
        channel.write(np.repeat([1000, NAN, -70000], [500, 1, 523]))
        channel.write(np.full(1024, 90000), START + 4 * SECOND + 50_000)
    values = trace_of(
        Recording(medio.open(tmp_path / "a.medd")),
        FilteredSource(Source(0), Filter(1, 70, 50, zero_phase)),
        START,
        START + 9 * SECOND,
    )
    assert np.flatnonzero(np.isnan(values)).tolist() == [500, 1024]
    assert np.nanmax(np.abs(values)) < 1e-6


def test_channels_are_combined_by_time_and_in_one_unit(tmp_path):
    counts = noise(2000)
    with Writer(tmp_path / "a.medd", START, block_seconds=1) as writer:
        writer.add_channel("A", 100, "uV", 1.0).write(counts)
        late = writer.add_channel("B", 100, "mV", -0.002)
        late.write(counts[250:900], START + 2_500_000)
        late.write(counts[1000:], START + 10 * SECOND)
        writer.add_channel("C", 100).write(np.arange(2000) * 10 + 5, START + 5000)
    recording = Recording(medio.open(tmp_path / "a.medd"))
    present = np.isin(np.arange(2000), [*range(250, 900), *range(1000, 2000)])

    def derived(*reference):
        return trace_of(recording, FilteredSource(Source(0, reference), Filter()), START, START + 20 * SECOND)

    assert np.allclose(derived(1), np.where(present, 3 * counts, np.nan), equal_nan=True)
    assert np.allclose(derived(0, 1), np.where(present, 1.5 * counts, 0))
    assert np.allclose(derived(2)[1:], (counts - np.arange(2000) * 10)[1:], atol=0.01)


@pytest.mark.parametrize("seconds", [0.1, 3, 100, 900, 7000])
@pytest.mark.parametrize("from_levels", [False, True])
def test_every_peak_is_kept_at_every_zoom(seconds, from_levels, tmp_path):
    counts, at = np.zeros(7000 * 256, int), 3333 * 256 + 255
    counts[at], counts[at + 1] = 700, -300
    recording = Recording(medio.open(write_session(tmp_path / "a.medd", {"A": counts}, block_seconds=16)))
    filtered_source, survey = (
        FilteredSource(Source(0), Filter()),
        Survey(recording, None, 1 << 26) if from_levels else None,
    )
    if survey:
        survey.montage = (filtered_source,)
        survey.finish()
    time = START + at * SECOND // 256
    page = Renderer(recording, 1 << 26, survey).complete(
        request(max(START, time - int(seconds * 0.37e6)), int(seconds * SECOND), [filtered_source])
    )
    assert (page.columns[1].max(), page.columns[0].min(), page.unread) == (700, -300, [])
    rows, columns = np.nonzero(page.image >> 24 > 60)
    assert (rows.min(), rows.max()) == (pytest.approx(70, abs=1), pytest.approx(170, abs=1))
    assert columns[rows.argmax()] == pytest.approx(page.x_of(time), abs=2)


def test_slices_agree_with_one_pass(monkeypatch):
    recording = Recording(session := Sample("med/plain10").open())
    wanted = request(
        session.start_time + 777,
        60 * SECOND,
        [FilteredSource(Source(0, (1,)), Filter(1, 70)), FilteredSource(Source(2), Filter())],
    )
    whole = Renderer(recording, 1 << 26).complete(wanted)
    monkeypatch.setattr("viewer.engine.pages.renderer._SAMPLES_AT_ONCE", 5000)
    sliced = Renderer(recording, 1 << 26).complete(wanted)
    assert np.array_equal(np.isfinite(whole.columns), np.isfinite(sliced.columns))
    assert np.allclose(whole.columns, sliced.columns, atol=0.5)
    gap = slice(*(round(3 * whole.x_of(session.start_time + second * SECOND)) for second in (12.1, 14.9)))
    assert not np.isfinite(whole.columns[:, :, gap]).any()
    assert not whole.image[:, gap.start // 3 + 1 : gap.stop // 3 - 1].any()


def test_traces_keep_their_shape_while_scrolling():
    recording = Recording(session := Sample("med/plain10").open())
    first, second = (
        Renderer(recording, 1 << 24).complete(
            request(session.start_time + at, 5 * SECOND, [FilteredSource(Source(3), Filter())], gain=0.01)
        )
        for at in (1234, 54321)
    )
    assert np.allclose(first.columns[:, :, 30:], second.columns[:, :, :-30], atol=0.01)


def test_the_sample_cache_decodes_a_block_once_and_keeps_its_budget(tmp_path, monkeypatch):
    counts, decoded, real = {name: noise(256 * 200, ord(name)) for name in "ABC"}, [], MedSegment.decode_parts
    channels = medio.open(write_session(tmp_path / "a.medd", counts, block_seconds=1)).channels

    def counted(self, parts, out):
        decoded.extend((segment, number) for segment, blocks in parts for number in blocks["number"])
        return real(self, parts, out)

    monkeypatch.setattr(MedSegment, "decode_parts", counted)
    for budget in (1 << 24, 90_000):
        cache, decoded[:], chance = SampleCache(budget), [], np.random.default_rng(0)
        for start in chance.integers(0, 190, 60).tolist():
            chosen = [channels[index] for index in chance.permutation(3)[: chance.integers(1, 4)]]
            found = cache.read(chosen, START + start * SECOND, START + (start + 10) * SECOND)
            for channel, samples in zip(chosen, found, strict=True):
                assert np.array_equal(samples.counts, counts[channel.name][start * 256 : (start + 10) * 256])
            held = {id(extent.counts.base): extent.counts.base.nbytes for extent in cache._extents.values()}
            assert sum(held.values()) <= budget
        assert (len(decoded) == len(set(decoded))) == (budget > 90_000)


@pytest.mark.parametrize("name", ["med/plain10", "med/var_sf", "mef3/pymef_encrypted", "mef2/plain"])
def test_a_page_equals_its_traces_made_one_by_one(name):
    recording, chance = Recording(session := Sample(name).open()), np.random.default_rng(1)
    rates = [channel.sampling_rate for channel in session.channels]
    filtered_sources = []
    for channel in chance.integers(0, len(rates), 60).tolist():
        alike = [index for index, rate in enumerate(rates) if rate == rates[channel]]
        reference = tuple(chance.permutation(alike)[: chance.choice([0, 1, 1, 1, 2, 3])].tolist())
        spec = [Filter(), Filter(1, 30), Filter(0.5, 0, 50, True)][chance.integers(3)]
        filtered_sources.append(FilteredSource(Source(channel, reference, int(chance.choice([1, -1]))), spec))
    length = min(16 * SECOND, session.end_time - session.start_time)
    stretch = Renderer(recording, 1 << 26).stretch(filtered_sources, session.start_time, session.start_time + length)
    grid, together, alone = (0.0, float(length), 0.0, length / 500), empty_columns(60, 500), empty_columns(60, 500)
    for rows in filtered_source_groups(filtered_sources):
        stretch.trace(filtered_sources[rows], grid, together[:, rows])
    for row, filtered_source in enumerate(filtered_sources):
        kernels.extremes(*stretch.filtered(filtered_source), *grid, alone[0, row], alone[1, row])
    assert np.isfinite(alone).mean() > 0.3
    assert np.allclose(together, alone, rtol=1e-5, atol=1e-4)


def test_each_of_many_channels_is_drawn_in_its_own_row(tmp_path):
    levels = np.arange(50) ** 2
    signals = {f"A{index}": np.full(512, level) for index, level in enumerate(levels)}
    recording, average = Recording(medio.open(write_session(tmp_path / "a.medd", signals))), tuple(range(50))
    sources = [*(Source(index, (index + 1,)) for index in range(49)), *(Source(index, average) for index in average)]
    page = Renderer(recording, 1 << 26).complete(
        request(START, SECOND, [FilteredSource(each, Filter()) for each in sources], 50)
    )
    assert np.allclose(page.columns, np.append(-np.diff(levels), levels - levels.mean())[:, None])


def test_long_filter_margins_make_the_groups_of_channels_smaller(tmp_path, monkeypatch):
    signals = {f"A{index}": noise(256 * 60, index) for index in range(20)}
    recording, groups, real = Recording(medio.open(write_session(tmp_path / "a.medd", signals))), [], SampleCache.read
    monkeypatch.setattr(SampleCache, "read", lambda *call: groups.append(len(call[1])) or real(*call))
    monkeypatch.setattr("viewer.engine.pages.renderer._SAMPLES_IN_HAND", 40_000)
    monkeypatch.setattr("viewer.engine.pages.renderer.CORES", 1)
    recording.session.is_slow_to_reach = False
    for lff, largest in ((1, 16), (0.03, 3)):
        groups.clear()
        filtered_sources = [FilteredSource(Source(index), Filter(lff)) for index in range(20)]
        Renderer(recording, 1 << 24).complete(request(START + 50 * SECOND, SECOND, filtered_sources, 50))
        assert (max(groups), sum(groups)) == (largest, 20)


def test_memory_is_used_again_only_after_its_last_view_is_gone():
    recycler = Recycler(np.float32)
    view = recycler.empty(2, 5, 100)[1, 2:].T
    address, other = view.base.ctypes.data, recycler.empty(2, 5, 100)
    assert not np.shares_memory(other, view)
    del view
    assert recycler.empty(10, 100).ctypes.data == address


def test_a_page_shows_nothing_of_those_before_it():
    recording = Recording(session := Sample("med/plain10").open())
    filtered_sources, renderer = (
        [FilteredSource(Source(0), Filter(1, 70)), FilteredSource(Source(1), Filter())],
        Renderer(recording, 0),
    )
    for second in (0, 20, 5, 11, 400, 13):
        wanted = request(session.start_time + second * SECOND, 3 * SECOND, filtered_sources)
        page, fresh = renderer.complete(wanted), Renderer(recording, 0).complete(wanted)
        assert np.array_equal(page.columns, fresh.columns) and np.array_equal(page.image, fresh.image)
        assert page.image.any() == (second != 400)


def test_the_pager_reads_ahead_and_drops_overtaken_requests():
    recording = Recording(session := Sample("med/plain10").open())
    renderer, arrived, gate, entered, idle = (
        Renderer(recording, 1 << 24),
        [],
        threading.Event(),
        threading.Event(),
        threading.Event(),
    )
    pages = [
        request(session.start_time + second * SECOND, SECOND, [FilteredSource(Source(0), Filter())])
        for second in range(5)
    ]
    pager = Pager(
        renderer, 1 << 24, idle, lambda page: (arrived.append(page.request), entered.set(), gate.wait(60)), print
    )
    assert pager.request(pages[0]) is None
    entered.wait(60)
    pager.request(pages[1])
    pager.request(pages[2], [pages[3]])
    gate.set()
    idle.wait(60)
    assert arrived == [pages[0], pages[2]]
    assert pager.request(pages[3]).request == pages[3]
    pager.close()
