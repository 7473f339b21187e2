"""EDF and BDF files are read as others write them."""

from datetime import datetime

import numpy as np
import oracles
import pytest
from support import SECOND, Sample, noise, shared

import medio


@pytest.fixture
def pyedflib():
    oracles.require("pyedflib")
    import pyedflib

    return pyedflib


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


def test_an_edf_field_that_starts_like_a_byte_order_mark_is_read(tmp_path):
    medio.convert(Sample("mef2/plain").path, source := tmp_path / "plain.edf")
    data = bytearray(source.read_bytes())
    data[256:272] = b"\xfe\xffA".ljust(16)
    source.write_bytes(data)
    medio.convert(source, tmp_path / "copy.medd")
    assert medio.open(tmp_path / "copy.medd").channels[0].name == "þÿA"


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
