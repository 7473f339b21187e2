import struct
from datetime import datetime

import numpy as np
import oracles
import pytest
from support import ALL, SECOND, Sample, contents, noise, shared, write_session

import medio
from medio.med import Passwords, block_encoder


@pytest.fixture
def pyedflib():
    oracles.require("pyedflib")
    import pyedflib

    return pyedflib


def marks(session):
    return sorted(
        (each.time, each.end_time or 0, each.text) for each in session.records if each.type in ("Note", "Seiz")
    )


@pytest.mark.parametrize("name", ALL)
def test_every_recording_converts_to_med_without_loss(name, tmp_path):
    sample = Sample(name)
    source = sample.open()
    medio.convert(source, tmp_path / "a.medd")
    copy = medio.open(tmp_path / "a.medd", sample.password)
    assert (copy.is_encrypted, copy.subject, copy.time_offset) == (
        source.is_encrypted,
        source.subject,
        source.time_offset,
    )
    assert all(copy.clock.wall(time) == source.clock.wall(time) for time in (source.start_time, source.end_time))
    for ours, theirs in zip(copy.channels, source.channels, strict=True):
        assert (ours.name, ours.sample_count) == (theirs.name, theirs.sample_count)
        assert [(run.start_time, run.sample_count) for run in ours.runs] == [
            (run.start_time, run.sample_count) for run in theirs.runs
        ]
        read = [channel.read_samples(source.start_time, source.end_time + SECOND) for channel in (ours, theirs)]
        assert np.array_equal(read[0].values(), read[1].values(), equal_nan=True)
        assert np.abs(read[0].times() - read[1].times()).max() <= 0.5e6 / ours.sampling_rate
    assert set(marks(source)) <= set(marks(copy))
    assert medio.verify(copy) == []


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
