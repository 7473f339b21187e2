import io
import json

import pytest
from support import Sample, contents, flip

import medio
from medio.cli import main


@pytest.fixture
def command(capsys, monkeypatch):
    def call(*arguments, stdin=""):
        monkeypatch.setattr("sys.stdin", io.StringIO(stdin))
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return call


def test_info_hides_the_subject_until_asked(command):
    sample = Sample("med/enc10")
    name = sample.expected["subject"]["name_3"]
    for flags in ([], ["--json"], ["--subject"]):
        status, text = command("info", sample.path, "--password-stdin", *flags, stdin=sample.password + "\r\n")
        assert (status, sample.expected["channels"][0]["name"] in text, name in text) == (
            0,
            True,
            flags == ["--subject"],
        )


def test_exit_status_tells_a_bad_recording_from_wrong_usage(command, tmp_path):
    sample = Sample("med/enc10")
    status, text = command("info", sample.path)
    assert (status, sample.expected["password_hints"]["level_1"] in text) == (1, True)
    assert command("info", sample.path, "--password-stdin", stdin="wrong")[0] == 1
    assert command("info", tmp_path / "gone")[0] == 1
    assert command("info")[0] == 2
    assert command("convert", Sample("med/plain10").path, tmp_path / "a.medd", "--start", "soon")[0] == 2


def test_records_are_listed_imported_exported_and_restored(command, tmp_path):
    sample = Sample("med/plain10", tmp_path)
    before = contents(sample.path)
    (tmp_path / "in.csv").write_text("onset,duration,text\n1.5,0,\x1b[31mred\n")
    assert "1 added" in command("records", "import", sample.path, tmp_path / "in.csv")[1]
    assert "0 added, 1 already" in command("records", "import", sample.path, tmp_path / "in.csv")[1]
    assert len(json.loads(command("records", "list", sample.path, "--json")[1])) == len(sample.expected["records"]) + 1
    assert " [31mred" in command("records", "list", sample.path)[1]
    assert command("records", "export", sample.path, tmp_path / "out.tsv")[0] == 0
    assert "red" in (tmp_path / "out.tsv").read_text("utf-8")
    assert command("records", "restore", sample.path, "--yes")[0] == 0
    assert contents(sample.path) == before


def test_convert_takes_a_range_and_channels(command, tmp_path):
    status, _ = command(
        "convert",
        Sample("med/plain10").path,
        tmp_path / "a.medd",
        "--start",
        "2",
        "--end",
        "01:59:40.25",
        "--channels",
        "Fp1,ECG",
        "LA 01",
    )
    assert (status, [(each.name, each.sample_count) for each in medio.open(tmp_path / "a.medd").channels]) == (
        0,
        [("Fp1", 2048), ("ECG", 1024), ("LA 01", 8000)],
    )


def test_repair_says_what_it_will_do_and_asks_first(command, tmp_path):
    sample = Sample("med/prty10", tmp_path)
    flip(file := next(sample.path.rglob("C3_s0001.tdat")), 2000)
    damaged = contents(sample.path, hidden=True)
    status, text = command("verify", sample.path)
    assert (status, file.name in text, "channel C3" in text, "s from the start" in text) == (1, True, True, True)
    status, text = command("repair", sample.path, stdin="n\n")
    assert (status, "from parity" in text, contents(sample.path, hidden=True)) == (1, True, damaged)
    assert command("repair", sample.path, stdin="y\n")[0] == command("verify", sample.path)[0] == 0
    assert damaged[file.relative_to(sample.path).as_posix()] in contents(sample.path, hidden=True).values()


def test_recover_prints_the_passwords(command):
    status, text = command("recover", Sample("med/enc11").path, "--password-stdin", stdin="recovery-three\n")
    assert (status, "level-one-pw" in text, "pässwört-密" in text) == (0, True, True)


def test_an_export_replaces_nothing_unasked_and_never_a_recordings_file(command, tmp_path):
    sample = Sample("med/plain10", tmp_path)
    (mine := tmp_path / "mine.csv").write_text("precious")
    signal = next(sample.path.rglob("*.tdat"))
    before = signal.read_bytes()
    for arguments in ([mine], [signal, "--format", "csv", "--overwrite"], [tmp_path, "--format", "csv"]):
        assert command("records", "export", sample.path, *arguments)[0] == 1
    assert (mine.read_text(), signal.read_bytes()) == ("precious", before)
    assert command("records", "export", sample.path, mine, "--overwrite")[0] == 0
    assert command("info", "~nobody of that name.medd")[0] == 1
