"""Other programs read what we write, copy and repair: the MED reference library, pyedflib and MNE."""

import struct

import numpy as np
import oracles
import pytest
from support import SECOND, START, SYNTHETIC, Sample, copy, flip, noise

import medio
from medio.med import Passwords, VideoClip, Writer, metadata, stop_blocks
from medio.med import header as headers

# The reference can corrupt its heap when one request spans segments, so each segment is asked for in its own process.
_READ_SEGMENTS = """
import dhn_med_py
def read(start, end, names):
    session = dhn_med_py.MedSession(path, password or None)
    for name in set(session.get_channel_names()) - set(names):
        session.set_channel_active(name, False)
    return {{name: np.ravel(session.read_by_time(start, end, name)).tolist() for name in names}}
found = []
for request in {requests!r}:
    if not os.fork():
        finish(read(*request))
    assert os.wait()[1] == 0, f"crashed on {{request}}"
    found.append(json.load(open(output)))
    os.remove(output)
finish(found)
"""
RATES = {"A": 256, "B": 100, "C": 500}
# For each segment its start, and the seconds that each channel covers. The first channel supplies the Sgmt records.
LAYOUTS = {
    "ends early": [(0, {"A": [(0, 9)], "B": [(0, 20)], "C": [(0, 19)]})],
    "ragged and gapped": [
        (0, {"A": [(2, 10)], "B": [(0, 7)], "C": [(0, 3), (5, 10)]}),
        (10, {"A": [(10, 13), (14, 17)], "B": [(12, 20)], "C": [(10, 15)]}),
        (25, {"A": [(25, 30)], "B": [(25, 29)], "C": [(26, 27)]}),
    ],
    "overlaps the next segment": [(0, {"A": [(0, 10)], "B": [(0, 11)]}), (10, {"A": [(10, 20)], "B": [(11, 19)]})],
    **{
        f"{name} lacks segment {lacking + 1}": [
            (5 * place, {each: [(5 * place, 5 * place + 5)] for each in "AB" if (each, place) != (name, lacking)})
            for place in range(3)
        ]
        for name, lacking in (("A", 0), ("A", 1), ("A", 2), ("B", 0), ("B", 2))
    },
}


def at(second):
    return START + round(second * SECOND)


def counts_between(name, start, end):
    """Each channel is one long signal, of which a recording has parts."""
    rate = RATES[name]
    return noise(30 * rate, ord(name))[int(np.ceil(start * rate)) : int(np.ceil(end * rate))]


def fill(writer, layout, film=None):
    """With a `film`, the second segment has video."""
    channels = {}
    for place, (start, covered) in enumerate(layout):
        writer.start_segment(at(start))
        for name, runs in covered.items():
            channels[name] = channels.get(name) or writer.add_channel(name, RATES[name])
            for first, stop in runs:
                channels[name].write(counts_between(name, first, stop), at(first))
        if film and place == 1:
            film.write_bytes(bytes(5000))
            clips = [VideoClip(25 * second, at(start + 1 + second), 1000 * second) for second in range(4)]
            writer.add_video("0 comes first", 25, 160, 48).add_file(film, clips, 100, at(start + 5))


def written(path, layout, film=None, **options):
    with Writer(path, START, **options) as writer:
        fill(writer, layout, film)
    return path


def expected_of(layout, start=0, end=30):
    expected = {}
    for _, covered in layout:
        for name, runs in covered.items():
            for first, stop in runs:
                expected.setdefault(name, []).extend(counts_between(name, max(first, start), min(stop, end)).tolist())
    return {name: counts for name, counts in expected.items() if counts}


def read_by_the_reference(path, password=None):
    """Every channel's samples, without the spare ones that the reference's rounding adds to each segment."""
    session, requests, lengths = medio.open(path, password), [], []
    spans = [each for each in session.records if each.type == "Sgmt" and each.origin.level == "session"]
    for place, span in enumerate(spans):
        segments = {channel.name: channel.segments[place] for channel in session.channels}
        lengths.append({name: each.page(0).sample_count for name, each in segments.items() if each.page_count})
        requests.append((span.time + session.time_offset, span.end_time + session.time_offset, list(lengths[-1])))
    found = {}
    answers = oracles.ask("dhn_med_py", path, password, _READ_SEGMENTS.format(requests=requests))
    for answer, counts in zip(answers, lengths, strict=True):
        for name, count in counts.items():
            assert len(answer[name]) <= count + 3, f"it reads past the end of {name}"
            found.setdefault(name, []).extend(answer[name][:count])
    return found


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_reference_reads_what_the_writer_wrote(layout, tmp_path):
    assert read_by_the_reference(written(tmp_path / "a.medd", LAYOUTS[layout])) == expected_of(LAYOUTS[layout])


def test_the_reference_reads_an_encrypted_channel_up_to_its_own_early_end(tmp_path):
    options = {"passwords": Passwords("one", "two"), "block_encryption": 1}
    path = written(tmp_path / "a.medd", LAYOUTS["ends early"], **options)
    assert read_by_the_reference(path, "two") == expected_of(LAYOUTS["ends early"])
    (answer,) = oracles.ask("dhn_med_py", path, "one", _READ_SEGMENTS.format(requests=[(at(0), at(9), ["A"])]))
    assert answer["A"][: 9 * 256] == counts_between("A", 0, 9).tolist()


@pytest.mark.parametrize("blocks", [3, 5000])  # A long index is read in pages.
def test_a_lost_index_of_a_channel_that_ends_early_is_rebuilt_as_it_was(blocks, tmp_path):
    with Writer(path := tmp_path / "a.medd", START, block_seconds=0.01) as writer:
        writer.add_channel("A", 100).write(noise(blocks))
        writer.add_channel("B", 100).write(noise(1), at(60))
    index = next(path.rglob("A*.tidx"))
    sound = index.read_bytes()[1024:]
    assert struct.unpack("<q", sound[-16:-8]) == (at(60.01),)
    for step in (lambda: None, index.unlink, lambda: medio.plan_repair(path).apply()):
        step()
        assert medio.open(path).channel("A").span == (START, at(blocks / 100))
    assert (index.read_bytes()[1024:], medio.verify(path)) == (sound, [])


def test_the_damaged_last_block_of_a_channel_that_ends_early_is_reported_and_repaired(tmp_path):
    segment = medio.open(path := written(tmp_path / "a.medd", LAYOUTS["ends early"])).channel("A").segments[0]
    flip(path / segment.data_path, int(segment.blocks(0)[-1]["offset"]) + 70)
    (path / segment.index_path).unlink()
    assert at(8) in [problem.start_time for problem in medio.open(path).problems]
    assert medio.plan_repair(path).apply() == []
    assert read_by_the_reference(path) == expected_of(LAYOUTS["ends early"]) | {"A": counts_between("A", 0, 8).tolist()}


@pytest.mark.parametrize(
    ("layout", "start", "end"),
    [
        ("ragged and gapped", 0, 30),
        ("ragged and gapped", 1.001, 16.501),
        ("ragged and gapped", 8, 25.5),  # B has nothing in what is left of the first segment, nor C in the last.
        ("A lacks segment 2", 2.501, 12.5),
    ],
)
def test_the_reference_reads_a_clip(layout, start, end, tmp_path):
    source = written(tmp_path / "a.medd", LAYOUTS[layout])
    notices = medio.convert(source, tmp_path / "b.medd", start_time=at(start), end_time=at(end))
    assert read_by_the_reference(tmp_path / "b.medd") == expected_of(LAYOUTS[layout], start, end)
    assert any("no samples in some segments" in each for each in notices) == ("lacks" in layout)


def test_a_copy_cuts_a_channel_whose_blocks_run_into_the_next_segment(tmp_path):
    layout = [(0, {"A": [(0, 10)], "B": [(0, 19)]}), (10, {"A": [(10, 25)], "B": [(19, 25)]})]
    medio.convert(written(tmp_path / "a.medd", layout), tmp_path / "b.medd")
    assert read_by_the_reference(tmp_path / "b.medd") == expected_of(layout)


def without_factors(source):
    """The reference hangs on a channel whose factor is not 1."""
    for channel in source.channels:
        for segment in channel.segments:
            for page in range(segment.page_count):
                segment.blocks(page)["factor"] = segment.page(page).edges["factor"] = 1
    return source


@pytest.mark.parametrize(
    ("name", "level", "options"),
    [
        *((name, None, {}) for name in SYNTHETIC if name.startswith("mef")),
        ("mef3/pymef_encrypted", 1, {}),
        ("mef3/pymef_clock", None, {"deidentify": True}),
    ],
)
def test_the_reference_reads_a_copy_of_mef(name, level, options, tmp_path):
    sample = Sample(name)
    source = without_factors(sample.open(level))
    medio.convert(source, tmp_path / "a.medd", keep_encryption=False, **options)
    expected = {channel.name: channel.read_counts() for channel in source.channels}
    for channel in source.channels:
        channel.segments[0].use_standard_codes(expected[channel.name])
    assert read_by_the_reference(tmp_path / "a.medd") == {name: counts.tolist() for name, counts in expected.items()}


def test_the_reference_reads_a_copy_of_edf_with_mixed_rates(tmp_path):
    layout = [(0, {name: [(0, 10)] for name in RATES})]
    source = written(tmp_path / "a.medd", layout, time_offset=1709251200 * SECOND)
    medio.convert(source, tmp_path / "a.edf")
    medio.convert(tmp_path / "a.edf", tmp_path / "b.medd", end_time=at(9.001))
    assert read_by_the_reference(tmp_path / "b.medd") == expected_of(layout, 0, 9.001)


def test_the_reference_reads_a_recording_that_was_interrupted_and_repaired(tmp_path):
    layout = LAYOUTS["ragged and gapped"]
    fill(Writer(path := tmp_path / "a.medd", START, block_seconds=1), layout, tmp_path / "film.mp4")  # Never closed.
    assert medio.plan_repair(path).apply() == []
    assert read_by_the_reference(path) == expected_of(layout)


def test_the_reference_reads_a_recording_that_lost_a_channels_blocks_in_one_segment(tmp_path):
    (first, (start, middle), last) = layout = LAYOUTS["ragged and gapped"]
    data = next(written(path := tmp_path / "a.medd", layout).rglob("A_s0002.tdat"))
    data.write_bytes(data.read_bytes()[:1100])
    assert medio.plan_repair(path).apply() == []
    assert read_by_the_reference(path) == expected_of([first, (start, middle | {"A": []}), last])


def end_each_index_with_its_own_channel(path):
    """As the first release wrote them."""
    for channel in medio.open(path).channels:
        for segment in channel.segments:
            with open(segment.index_path, "rb") as index, open(segment.metadata_path, "rb") as values_file:
                entries, values = index.read(), values_file.read()
            with open(segment.index_path, "wb") as index, open(segment.metadata_path, "wb") as values_file:
                body = entries[1024:-16] + struct.pack("<q", segment.span[1]) + entries[-8:]
                index.write(headers.with_body(entries, body))
                values_file.write(headers.with_body(values, values[1024:12272] + bytes(16) + values[12288:]))


def test_repair_puts_right_an_index_that_ends_with_its_own_channel_and_moves_no_sample(tmp_path, monkeypatch):
    layout = [(0, {"A": [(0, 20)], "B": [(0, 9)], "C": [(0, 19.996)]})]
    with monkeypatch.context() as patch:
        patch.setattr(stop_blocks, "needed", lambda *_: [])
        end_each_index_with_its_own_channel(path := written(tmp_path / "a.medd", layout))

    def times():
        return [channel.read_samples(at(0), at(20)).times().tolist() for channel in medio.open(path).channels]

    before, repair = times(), medio.plan_repair(path)
    assert (len(repair.steps), repair.apply()) == (2, [])
    assert (times(), medio.plan_repair(path).steps) == (before, [])
    assert read_by_the_reference(path) == expected_of(layout)


def test_the_reference_reads_a_session_with_video_and_a_clip_of_it(tmp_path):
    layout = LAYOUTS["ragged and gapped"]
    source = written(tmp_path / "a.medd", layout, tmp_path / "film.mp4", parity=True)
    assert read_by_the_reference(source) == expected_of(layout)
    medio.convert(source, clip := tmp_path / "b.medd", start_time=at(12.5), end_time=at(13.5), video=True)
    assert read_by_the_reference(clip) == expected_of(layout, 12.5, 13.5)
    assert medio.open(clip).videos[0].frame_at(at(13)).number == 50


def test_the_reference_reads_the_demo(demo_path, tmp_path):
    session = medio.open(path := copy(demo_path, tmp_path), "demo")
    for file in path.rglob("*.tmet"):  # The reference hangs on a channel whose factor is not 1.
        stored = metadata.Metadata(str(file), file.read_bytes())
        file.write_bytes(headers.with_body(stored.data, stored.with_technical(session.context.keys, factor=1.0)))
    assert session.videos
    assert oracles.dhn_samples(path, {"Fp1": 5000}, "demo") == {
        "Fp1": session.channel("Fp1").read_counts(0, 5000).tolist()
    }


_READ_EDF = {
    "pyedflib": """
import pyedflib
reader = pyedflib.EdfReader(path)
finish({name: reader.readSignal(place) for place, name in enumerate(reader.getSignalLabels())})""",
    # MNE resamples channels that are read together.
    "mne": """
import mne
finish({name: mne.io.read_raw_edf(path, include=[name], verbose="error").get_data()[0] * 1e6 for name in "ABC"})""",
}


@pytest.mark.parametrize("peer", _READ_EDF)
@pytest.mark.parametrize(("start", "end"), [(0, 30), (4, 16)])
def test_edf_readers_find_each_sample_in_its_place_and_gaps_flat(peer, start, end, tmp_path):
    layout = LAYOUTS["ragged and gapped"]
    source = written(tmp_path / "a.medd", layout)
    medio.convert(source, tmp_path / "a.edf", start_time=at(start), end_time=at(end), channels=["C", "B", "A"])
    found = oracles.ask(peer, tmp_path / "a.edf", None, _READ_EDF[peer])
    for name, rate in RATES.items():
        expected = np.full(30 * rate, np.nan)
        for first, stop in (run for _, covered in layout for run in covered[name]):
            expected[first * rate : stop * rate] = counts_between(name, first, stop)
        expected, theirs = expected[start * rate : end * rate], np.array(found[name])
        has_signal = ~np.isnan(expected)
        assert np.allclose(theirs[has_signal], expected[has_signal], atol=1e-6)
        assert np.ptp(theirs[~has_signal]) == 0
