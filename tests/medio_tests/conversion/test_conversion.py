import struct
import sys
from datetime import datetime
from functools import partial

import numpy as np
import oracles
import pytest
from support import ALL, SECOND, START, SYNTHETIC, Sample, contents, noise, shared, write_session

import medio
from medio.clock import DAY, Zone
from medio.med import Passwords, VideoClip, Writer, block_encoder, bodies
from medio.records import Origin
from medio.storage.crypto import Keys

PASSWORDS = Passwords("one", "two", exponent=10)


@pytest.fixture
def pyedflib():
    oracles.require("pyedflib")
    import pyedflib

    return pyedflib


def marks(session):
    """With true times."""
    offset = session.time_offset or 0
    return sorted(
        (each.time + offset, each.end_time + offset if each.end_time else 0, each.text)
        for each in session.records
        if each.type in ("Note", "Seiz")
    )


def true_runs(session, channel):
    return [(run.start_time + (session.time_offset or 0), run.sample_count) for run in channel.runs]


def everything_in(session, channel):
    """Its values and their true times."""
    samples = channel.read_samples(session.start_time, session.end_time + SECOND)
    return samples.values(), samples.times() + (session.time_offset or 0)


@pytest.mark.parametrize("name", ALL)
def test_every_recording_converts_to_med_without_loss(name, tmp_path):
    sample = Sample(name)
    source = sample.open()
    medio.convert(source, tmp_path / "a.medd")
    copy = medio.open(tmp_path / "a.medd", sample.password)
    assert (copy.is_encrypted, copy.subject) == (source.is_encrypted, source.subject)
    assert copy.clock.wall(copy.start_time) == source.clock.wall(source.start_time)
    assert copy.clock.wall(copy.end_time) == source.clock.wall(source.end_time)
    if name.startswith("med/"):
        assert (copy.time_offset, copy.segments) == (source.time_offset, source.segments)
        assert copy.segment_descriptions() == source.segment_descriptions()
    else:  # The offset is the midnight before, in standard time.
        assert (copy.time_offset + copy.zone.utc_offset * SECOND) % DAY == 0
        assert 0 <= copy.start_time < DAY
    for ours, theirs in zip(copy.channels, source.channels, strict=True):
        assert (ours.name, ours.sample_count) == (theirs.name, theirs.sample_count)
        assert true_runs(copy, ours) == true_runs(source, theirs)
        (values, times), (true_values, true_times) = everything_in(copy, ours), everything_in(source, theirs)
        assert np.array_equal(values, true_values, equal_nan=True)
        assert np.abs(times - true_times).max() <= 0.5e6 / ours.sampling_rate
    assert set(marks(source)) <= set(marks(copy))
    assert medio.verify(copy) == []


@pytest.mark.parametrize("name", [name for name in SYNTHETIC if name.startswith("med/")])
def test_all_descriptions_at_once_are_those_of_each_segment(name):
    session = Sample(name).open()
    one_by_one = {each.number: session.segment_description(each.number) for each in session.segments}
    assert session.segment_descriptions() == {number: text for number, text in one_by_one.items() if text}


def test_a_mef_copy_tells_level_1_the_time_of_day_and_not_the_date(tmp_path):
    sample = Sample("mef3/mef3io_encrypted")  # It stores true times.
    source = sample.open()
    medio.convert(source, tmp_path / "a.medd")
    copy = medio.open(tmp_path / "a.medd", sample.passwords["level_1"])
    assert copy.start_time == source.clock.wall(source.start_time) % DAY


def test_mef_channels_are_cut_at_the_same_times(tmp_path):
    source = Sample("mef3/pymef_clock").open()  # Only one of its channels has a second segment.
    medio.convert(source, tmp_path / "a.medd")
    copy = medio.open(tmp_path / "a.medd")
    boundary = copy.start_time + 14_515_000
    for channel in copy.channels:
        before, after = channel.segments
        assert channel.time_of(before.page(0).sample_count - 1) < boundary <= after.span[0] < boundary + 5_100


def test_a_change_of_factor_keeps_its_place(tmp_path):
    """A is still in its first segment when B's second begins."""
    with Writer(tmp_path / "a.medd", START, block_seconds=1) as writer:
        first, second = writer.add_channel("A", 100), writer.add_channel("B", 100)
        first.write(noise(700))
        second.write(noise(500))
        writer.start_segment(START + 5 * SECOND)
        first.info = medio.ChannelInfo("A", 100, units_factor=0.5, acquisition_number=1)
        first.write(noise(300))
        second.write(noise(500))
    medio.convert(tmp_path / "a.medd", tmp_path / "b.medd")
    copy = medio.open(tmp_path / "b.medd")
    assert np.array_equal(copy.channel("A").read(START, START + 10 * SECOND), [*noise(700), *noise(300) * 0.5])
    assert [[each.span[0] - START for each in channel.segments] for channel in copy.channels] == [
        [0, 5 * SECOND, 7 * SECOND]
    ] * 2


def stored_record(kind, version, time, body):
    return bodies.parse(bodies.assemble(kind, version, time, body, 0, Keys()), Origin(""), Keys(), 0)


def test_times_within_marks_follow_a_new_offset_and_the_cut_of_a_clip(tmp_path):
    offset, start = 2**47, 1_559_262_511_768_128  # A stored time above the offset, as in pymef's files.
    entries = [
        {"name": "A", "onset_time": start + SECOND, "offset_time": start + 6 * SECOND},
        {"name": "B", "onset_time": start + 2 * SECOND, "offset_time": start + 5 * SECOND},
    ]
    bands = [start + 3 * SECOND, 0, 0, 0, start + 4 * SECOND, 0, 0, 0]
    with Writer(tmp_path / "a.medd", start, time_offset=offset, zone=Zone(-18000)) as writer:
        for name in "AB":
            writer.add_channel(name, 100).write(noise(1000))
        writer.add_record(
            medio.Seizure(start + SECOND, start + 6 * SECOND, "", ["A", "B"], fields={"channels": entries})
        )
        writer.add_record(stored_record("EDFA", "1.0", start, struct.pack("<q5s", 9 * SECOND, b"long")))
        writer.add_record(stored_record("Epoc", "2.0", start, struct.pack("<qB39x", start + 30 * SECOND, 2)))
        writer.add_record(stored_record("HFOc", "1.2", bands[0], struct.pack("<q8x8q16x", bands[4], *bands)))
    medio.convert(tmp_path / "a.medd", tmp_path / "b.medd", start_time=start + SECOND, end_time=start + 8 * SECOND)
    copy = medio.open(tmp_path / "b.medd")
    found = {each.type: each for each in copy.records}

    def second(time):
        return (time + copy.time_offset - start - offset) / SECOND

    assert copy.start_time < DAY
    assert [(second(found[kind].time), second(found[kind].end_time)) for kind in ("Seiz", "EDFA", "Epoc", "HFOc")] == [
        (1, 6),
        (1, 8),
        (1, 8),
        (3, 4),
    ]
    assert [(second(each["onset_time"]), second(each["offset_time"])) for each in found["Seiz"].fields["channels"]] == [
        (1, 6),
        (2, 5),
    ]
    oscillation = found["HFOc"].fields
    assert (second(oscillation["band_1_start"]), second(oscillation["band_1_end"])) == (3, 4)
    assert oscillation["band_2_start"] == 0


@pytest.mark.parametrize(
    ("name", "entries", "name_field"),
    [("mef3/pymef_encrypted", "channels", "name"), ("mef2/plain", "timestamps", "channel")],
)
def test_each_channels_own_onset_survives_the_way_from_mef(name, entries, name_field, tmp_path):
    source = Sample(name).open()
    medio.convert(source, tmp_path / "a.medd", keep_encryption=False)
    copy = medio.open(tmp_path / "a.medd")
    theirs, ours = (next(each for each in session.records if each.type == "Seiz") for session in (source, copy))
    onsets = {each[name_field]: each["onset"] for each in theirs.fields[entries]}
    assert len(set(onsets.values())) > 1
    assert {each["name"]: each["onset_time"] + copy.time_offset for each in ours.fields["channels"]} == onsets


def test_a_mark_before_midnight_keeps_its_time_and_one_from_1970_is_moved_with_a_notice(tmp_path):
    source = Sample("mef2/plain").open()
    records = [medio.Note(source.start_time - DAY, "yesterday"), medio.Note(0, "no time")]
    notices = medio.convert(source, tmp_path / "a.medd", records=records)
    copy = medio.open(tmp_path / "a.medd")
    assert marks(copy) == [(copy.time_offset, 0, "no time"), (source.start_time - DAY, 0, "yesterday")]
    assert any("long before the recording" in each for each in notices)


def readable_at_level_1(path):
    session = medio.open(path, "one")
    return {each.text for each in session.records} | {session.segment_description(1)}


def test_a_level_2_span_that_describes_a_segment_stays_at_level_2(tmp_path):
    source = write_session(tmp_path / "a.medd", {"A": noise(2560)}, passwords=PASSWORDS)
    for file in [*source.glob("*.r[di]*"), *source.glob("*.ticd/*.r[di]*")]:  # As if no Sgmt had been written.
        file.unlink()
    medio.open(source, "two").describe_segment(1, "Jane's night")
    assert "Jane's night" not in readable_at_level_1(source)
    medio.convert(source, first := tmp_path / "b.medd", password="two")
    medio.convert(first, second := tmp_path / "c.medd", password="two")  # Now from a Sgmt record at level 2.
    for copy in (first, second):
        assert "Jane's night" not in readable_at_level_1(copy)
        assert medio.open(copy, "two").segment_description(1) == "Jane's night"
    assert oracles.dhn_samples(second, {"A": 2560}, "one") == {"A": noise(2560).tolist()}
    notices = medio.convert(second, tmp_path / "d.medd", password="one")
    assert "Locked descriptions of segments were left out." in notices


@pytest.mark.parametrize("password", ["one", "two"])
def test_repair_keeps_a_level_2_description_and_its_level(password, tmp_path):
    with Writer(path := tmp_path / "a.medd", START, passwords=PASSWORDS) as writer:
        writer.describe_segment("Jane's night", encryption=2)
        writer.add_channel("A", 256).write(noise(2560))
    data = next(path.rglob("*.tdat"))
    data.write_bytes(data.read_bytes()[:-100])
    assert medio.plan_repair(path, password).apply() == []
    assert "Jane's night" not in readable_at_level_1(path)
    assert medio.open(path, "two").segment_description(1) == "Jane's night"


def test_descriptions_in_level_2_metadata_stay_at_level_2(tmp_path):
    options = {"description": "Jane's stay", "passwords": PASSWORDS, "technical_encryption": 2}
    source = write_session(tmp_path / "a.medd", {"A": noise(256)}, **options)
    medio.convert(source, tmp_path / "b.medd", password="two")
    with pytest.raises(medio.PasswordError):
        medio.open(tmp_path / "b.medd", "one")
    assert medio.open(tmp_path / "b.medd", "two").description == "Jane's stay"


@pytest.mark.parametrize("options", [{}, {"deidentify": True, "keep_text": True, "passwords": PASSWORDS}])
def test_marks_at_level_2_or_at_no_stated_level_are_locked_at_level_1(options, tmp_path):
    source = write_session(tmp_path / "a.medd", {"A": noise(256)}, passwords=PASSWORDS)
    records = [medio.Seizure(START, text="secret", encryption=2), medio.Note(START, "secret too")]
    records.append(medio.Note(START, "for all", encryption=1))
    medio.convert(source, tmp_path / "b.medd", password="two", records=records, **options)
    assert readable_at_level_1(tmp_path / "b.medd") == {"", "for all"}


def calls_made_by(work):
    """How many functions it calls, Python's own included: a measure of work that does not depend on the machine."""
    count = 0

    def add_one(*_):
        nonlocal count
        count += 1

    sys.setprofile(add_one)
    try:
        work()
    finally:
        sys.setprofile(None)
    return count


def test_the_work_of_a_conversion_grows_in_step_with_the_segments(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    (film := tmp_path / "film.mp4").write_bytes(bytes(100))
    calls = {}
    for count in (2, 20, 200):  # The first loads the code.
        with Writer(source := tmp_path / f"{count}.medd", START) as writer:
            channel, camera = writer.add_channel("A", 100), writer.add_video("Bed", 25, 160, 48)
            for time in range(START, START + count * SECOND, SECOND):
                writer.start_segment(time, f"From {time}")
                channel.write(noise(100))
                camera.add_file(film, [VideoClip(0, time)], 25, time + SECOND)
                writer.add_record(medio.Note(time, "a note"))
        target = tmp_path / f"copy of {count}.medd"
        calls[count] = calls_made_by(partial(medio.convert, source, target, video=True))
    assert calls[200] < 10.3 * calls[20]


@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "mef3/pymef_encrypted", "mef2/data_encrypted"])
@pytest.mark.parametrize("level", [1, 2])
def test_a_clip_stays_encrypted(name, level, tmp_path):
    sample = Sample(name)
    source = sample.open(level)
    start, end, channel = source.start_time + 1_234_567, source.start_time + 5 * SECOND, source.channels[1]
    medio.convert(source, tmp_path / "a.medd", start_time=start, end_time=end, channels=[channel.name])
    with pytest.raises(medio.PasswordError):
        medio.open(tmp_path / "a.medd")
    (clip,) = medio.open(tmp_path / "a.medd", sample.passwords[f"level_{level}"]).channels
    assert np.array_equal(clip.read_counts(), channel.read_samples(start, end).counts)
    assert clip.segments[0].block_encryption() == channel.segments[0].block_encryption()


@pytest.mark.parametrize("target", ["a.medd", "a.edf"])
@pytest.mark.parametrize("name", ["med/enc10", "med/enc11", "med/plain10", "mef3/pymef_encrypted", "mef2/plain"])
def test_a_deidentified_copy_holds_no_identifying_value(name, target, tmp_path):
    source = Sample(name).open()
    medio.convert(source, tmp_path / target, deidentify=True, keep_encryption=False)
    words = [
        *vars(source.subject).values(),
        source.name,
        source.anonymized_id,
        source.description,
        *source.hints.values(),
    ]
    words += [text for each in source.records for text in (each.text, getattr(each, "reviewer", ""))]
    words.append(f"{source.clock.local(source.start_time):%d.%m.%y}")
    values = [word.encode() for word in words if len(word) > 3]
    values += [
        struct.pack("<q", time)[2:7] for time in (source.time_offset, source.time_offset + source.start_time) if time
    ]
    values += [uid for at in range(824, 912, 8) if any(uid := source.password_header[at : at + 8])]
    everything = b"".join(name.encode() + data for name, data in contents(tmp_path).items())
    assert [value for value in values if value in everything] == []
    with medio.conversion.open_source(tmp_path / target) as copy:
        assert not copy.clock.knows_date
        assert sum(each.type == "Seiz" for each in copy.records) == sum(each.type == "Seiz" for each in source.records)


def test_deidentifying_an_encrypted_recording_needs_a_choice_of_password(tmp_path):
    source = Sample("med/enc10").open()
    with pytest.raises(medio.PasswordError, match="link"):
        medio.convert(source, tmp_path / "a.medd", deidentify=True)
    medio.convert(source, tmp_path / "a.medd", deidentify=True, keep_text=True, passwords=Passwords("new"))
    assert len(marks(medio.open(tmp_path / "a.medd", "new"))) >= len(marks(source))


def test_a_cancelled_conversion_leaves_nothing(tmp_path):
    with pytest.raises(medio.CancelledError):
        medio.convert(Sample("med/plain10").path, tmp_path / "a.medd", progress=lambda done: done < 0.3)
    assert list(tmp_path.iterdir()) == []


def test_pyedflib_and_mne_read_our_edf(pyedflib, tmp_path):
    import mne

    signals = {"Fp1": noise(2560), "A very long channel label": noise(2560, 1) + 5000}
    source = medio.open(write_session(tmp_path / "a.medd", signals, factor=0.25, time_offset=1709251200 * SECOND))
    with source.edit() as edit:
        edit.add(medio.Note(source.start_time + 2_500_000, "Zoë woke"))
        edit.add(medio.Seizure(source.start_time + 4 * SECOND, source.start_time + 6_250_000, "staring"))
    span = {"start_time": source.start_time + SECOND // 2, "end_time": source.end_time - SECOND // 2}
    (notice,) = medio.convert(source, tmp_path / "a.edf", **span)
    assert "is named “A very lon~label”" in notice
    expected = np.array(list(signals.values()))[:, 128:-128] * 0.25
    with pyedflib.EdfReader(str(tmp_path / "a.edf")) as reader:
        assert np.allclose([reader.readSignal(0), reader.readSignal(1)], expected, atol=1e-6)
        assert [column.tolist() for column in reader.readAnnotations()] == [
            [2.0, 3.5],
            [-1.0, 2.25],
            ["Zoë woke", "Seizure: staring"],
        ]
        assert reader.getStartdatetime().replace(microsecond=0) == datetime(2024, 3, 1, 8)
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose="error")
    assert np.allclose(raw.get_data() * 1e6, expected, atol=1e-6)
    assert (raw.annotations.onset.tolist(), raw.annotations.duration.tolist()) == ([2.0, 3.5], [0, 2.25])


def test_edf_says_what_it_loses(pyedflib, tmp_path):
    wide = write_session(tmp_path / "a.medd", {"A": noise(256) * 5000})
    assert "loses precision" in medio.convert(wide, tmp_path / "a.edf")[0]
    source = Sample("med/plain10").open()
    notices = " ".join(medio.convert(source, tmp_path / "b.edf"))
    assert "T3 was resampled" in notices
    assert "no gaps" in notices
    with pyedflib.EdfReader(str(tmp_path / "b.edf")) as reader:
        expected = np.nan_to_num(source.channel("Fp1").read(source.start_time, source.end_time))
        assert np.allclose(reader.readSignal(0)[: len(expected) - 1], expected[:-1], atol=1e-6)
        assert "No signal" in reader.readAnnotations()[2]


def make_edf(pyedflib, path, bits=16):
    limit = 2 ** (bits - 1)
    with pyedflib.EdfWriter(
        str(path), 3, pyedflib.FILETYPE_EDFPLUS if bits == 16 else pyedflib.FILETYPE_BDFPLUS
    ) as writer:
        for index, (label, rate) in enumerate((("A/B", 200), ("A/B", 200), ("parity", 50))):
            ranges = {
                "physical_min": -3200,
                "physical_max": 3200,
                "digital_min": -limit + index % 2,
                "digital_max": limit - 1,
            }
            writer.setSignalHeader(index, {"label": label, "dimension": "uV", "sample_frequency": rate, **ranges})
        writer.setStartdatetime(datetime(2021, 5, 6, 7, 8, 9))
        writer.writeSamples([noise(10 * rate, seed, 9).astype(float) for seed, rate in enumerate((200, 200, 50))])
        writer.writeAnnotation(1.5, 2, "Seizure")
        writer.writeAnnotation(3, -1, "Augen zu ö")
    with pyedflib.EdfReader(str(path)) as reader:
        return [reader.readSignal(index) for index in range(3)]


@pytest.mark.parametrize(("suffix", "bits"), [(".edf", 16), (".bdf", 24)])
def test_edf_and_bdf_convert_with_awkward_labels_and_sloppy_headers(suffix, bits, pyedflib, tmp_path):
    expected = make_edf(pyedflib, source := tmp_path / f"a{suffix}", bits)
    data = bytearray(source.read_bytes())
    data[168:184], data[236:252] = b"6/5/21  07:08:09", b"-1\0\0\0\0\0\0 1,000  "
    source.write_bytes(data)
    medio.convert(source, tmp_path / "a.medd")
    session = medio.open(tmp_path / "a.medd")
    assert [channel.name for channel in session.channels] == ["A_B", "A_B (2)", "_parity"]
    assert session.clock.local(start := session.start_time) == datetime(2021, 5, 6, 7, 8, 9)
    for channel, values in zip(session.channels, expected, strict=True):
        assert np.allclose(channel.read(start, session.end_time), values, rtol=0, atol=1e-9)
    assert [each for each in session.records if each.type != "Sgmt"] == [
        medio.Seizure(start + 1_500_000, start + 3_500_000),
        medio.Note(start + 3 * SECOND, "Augen zu ö"),
    ]


def test_a_discontinuous_edf_keeps_its_gaps(pyedflib, tmp_path):
    make_edf(pyedflib, source := tmp_path / "a.edf")
    data = source.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in (9, 8, 7):
        data = data.replace(b"+%d\x14\x14\0\0" % second, b"+2%d\x14\x14\0" % second)
    source.write_bytes(data)
    medio.convert(source, tmp_path / "a.medd")
    session = medio.open(tmp_path / "a.medd")
    assert [(run.start_time - session.start_time, run.sample_count) for run in session.channels[0].runs] == [
        (0, 1400),
        (27 * SECOND, 600),
    ]


def test_the_real_edf_converts(pyedflib, tmp_path):
    source = shared("eeg/chb01_03_Seizure.edf")
    medio.convert(source, tmp_path / "a.medd")
    session = medio.open(tmp_path / "a.medd")
    with pyedflib.EdfReader(str(source)) as reader:
        for index, channel in enumerate(session.channels):
            assert np.allclose(
                channel.read(session.start_time, session.end_time),
                reader.readSignal(index),
                rtol=0,
                atol=abs(channel.units_factor) / 2,
            )
    assert len(session.channels) == 23


@pytest.mark.parametrize("target", ["copy.medd", "copy.edf"])
def test_a_copy_that_does_not_read_back_is_not_kept(target, tmp_path, monkeypatch):
    real_payload, real_stack = block_encoder.payload_of, np.hstack
    monkeypatch.setattr(block_encoder, "payload_of", lambda counts, how: real_payload(counts[::-1].copy(), how))
    monkeypatch.setattr(np, "hstack", lambda parts: real_stack([parts[0][:, ::-1], *parts[1:]]))
    with pytest.raises(medio.DamagedError, match="differed from its source in channel"):
        medio.convert(Sample("med/plain10").path, tmp_path / target)
    assert not list(tmp_path.iterdir())


def test_a_header_text_never_enters_a_deidentified_copy_and_a_bad_start_time_is_told(tmp_path):
    medio.convert(Sample("mef2/plain").path, source := tmp_path / "plain.edf")
    data = bytearray(source.read_bytes())
    data[88:168], data[176:184], data[192:197] = b"MRN998877".ljust(80), b"25.61.00", b"     "
    source.write_bytes(data)
    notices = medio.convert(source, tmp_path / "copy.medd", deidentify=True, keep_text=True)
    assert not any(b"MRN998877" in each for each in contents(tmp_path / "copy.medd").values())
    assert any("start time cannot be read" in each for each in notices)


def test_long_names_keep_their_contact_numbers_in_edf(tmp_path):
    with medio.med.Writer(tmp_path / "a.medd", SECOND) as writer:
        for contact in (1, 2):
            writer.add_channel(f"EEG Left Hippocampus 0{contact}", 100).write(noise(200))
    notices = medio.convert(tmp_path / "a.medd", tmp_path / "a.edf")
    assert (tmp_path / "a.edf").read_bytes()[256:288] == b"EEG Left H~us 01EEG Left H~us 02"
    assert sum("is named" in each for each in notices) == 2
