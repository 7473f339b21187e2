"""What a path can be, and what opening it finds."""

import tarfile
from collections import Counter

import numpy as np
import pytest
from support import DATA, ONE_OF_EACH, Sample, contents, digest

import medio
from medio import opening


@pytest.mark.parametrize(
    ("name", "channel_end", "segment_end"),
    [("med/plain10", ".ticd", ".tisd"), ("mef3/pymef_encrypted", ".timd", ".segd")],
)
def test_a_channel_a_segment_or_any_file_opens(name, channel_end, segment_end):
    sample = Sample(name)
    whole, folder = sample.open().channel("Fp1").read_counts(), sample.path / f"Fp1{channel_end}"
    (channel,) = medio.open(folder, sample.password).channels
    assert np.array_equal(channel.read_counts(), whole)
    last = max(folder.glob(f"*{segment_end}"))
    part = medio.open(last, sample.password).channel("Fp1").read_counts()
    assert 0 < len(part) < len(whole)
    assert np.array_equal(part, whole[-len(part) :])
    assert medio.open(next(last.glob("*.tdat")), sample.password).path == str(sample.path)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_renamed_folders_and_stray_files_do_not_matter_and_opening_never_writes(name, tmp_path):
    sample = Sample(name, tmp_path)
    expected = Counter(sample.open().records)
    sample.path = sample.path.rename(sample.path.with_name(f"Patient Ä 2{sample.path.suffix}"))
    for stray in (".DS_Store", "._Fp1.ticd", "._x.mef", "notes.txt", "Thumbs.db"):
        (sample.path / stray).write_text("stray")
    before = contents(sample.path, hidden=True)
    session = sample.open()
    assert (session.name, Counter(session.records), session.problems) == ("Patient Ä 2", expected, [])
    assert sorted(digest(channel.read_counts()) for channel in session.channels) == sorted(
        each["sha256"] for each in sample.expected["channels"]
    )
    assert contents(sample.path, hidden=True) == before


@pytest.mark.parametrize(
    ("root", "format"),
    [("./other.mefd", tarfile.GNU_FORMAT), (".", tarfile.PAX_FORMAT), ("a" * 120 + "/x.mefd", tarfile.PAX_FORMAT)],
)
def test_archives_of_any_shape_are_read_in_place(root, format, tmp_path):
    sample = Sample("mef3/pymef_plain")
    with tarfile.open(tmp_path / "a.mefd.tar", "w", format=format) as archive:
        archive.add(sample.path, root)
    session = medio.open(tmp_path / "a.mefd.tar")
    assert all(
        digest(session.channel(each["name"]).read_counts()) == each["sha256"] for each in sample.expected["channels"]
    )
    with pytest.raises(medio.ReadOnlyError, match="archive"), session.edit() as edit:
        edit.add(medio.Note(session.start_time, "x"))


def test_what_is_no_recording_is_named_as_such(tmp_path):
    (tmp_path / "empty.medd").mkdir()
    for name in ("text.txt", "text.mef", "text.tar", "x.tar.gz"):
        (tmp_path / name).write_text("hello")
    causes = {
        "gone.medd": "does not exist",
        "empty.medd": "no MED signal",
        "text.txt": "not a MED or MEF",
        "text.mef": "not a MEF 2",
        "text.tar": "not a tar",
        "x.tar.gz": "compressed",
    }
    for name, cause in causes.items():
        with pytest.raises(medio.MedioError, match=cause) as refusal:
            medio.open(tmp_path / name)
        assert name in str(refusal.value)
    with pytest.raises(medio.NotARecordingError, match=r"bare11\.medd"):
        medio.open(DATA / "med")


@pytest.mark.parametrize(
    ("made", "given", "format_name", "target"),
    [
        ("a.MEDD/notes.txt", "a.MEDD", "med", "a.MEDD"),
        ("a.medd/A.ticd/A_s0001.tisd/A_s0001.tdat", "a.medd/A.ticd/A_s0001.tisd/A_s0001.tdat", "med", "a.medd"),
        ("renamed/A.ticd/A.rdat", "renamed", "med", "renamed"),
        ("renamed/A.timd/A.rdat", "renamed/old.rdat", "mef3", "renamed"),
        ("a.mefd.tar", "a.mefd.tar", "tar", "a.mefd.tar"),
        ("folder/A.mef", "folder/A.mef", "mef2", "folder/A.mef"),
        ("folder/A.mef", "folder/events.maf", "mef2", "folder"),
        ("night.BDF", "night.BDF", "edf", "night.BDF"),
    ],
)
def test_a_path_is_located_by_its_name_or_by_its_surroundings(made, given, format_name, target, tmp_path):
    (tmp_path / made).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / made).touch()
    (tmp_path / given).touch()
    assert medio.locate(tmp_path / given) == (format_name, tmp_path / target)


def test_edf_is_refused_with_the_advice_to_convert_it(tmp_path):
    path = tmp_path / "night.edf"
    path.touch()
    with pytest.raises(medio.UnsupportedError, match="medio convert"):
        medio.open(path)


def test_one_row_adds_a_format(tmp_path, monkeypatch):
    toy = opening.Format("toy", lambda path, password: (path, password), folder_suffixes=(".toyd",))
    monkeypatch.setattr(opening, "FORMATS", (*opening.FORMATS, toy))
    folder = tmp_path / "a.toyd"
    folder.mkdir()
    (folder / "signal").touch()
    assert medio.locate(folder) == ("toy", folder)
    assert medio.open(folder / "signal", "secret") == (folder, "secret")
