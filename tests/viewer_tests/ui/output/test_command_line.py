"""Snapshots and lists of candidates from the command line."""

import csv
import os

import numpy as np
import pytest
from PySide6.QtGui import QImage
from scipy import signal
from support import SECOND, Sample, run

import medio
from viewer.cli import main
from viewer.engine.demo import recording as demo

NO_DISPLAY = {
    name: value for name, value in os.environ.items() if name not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
}


def table(path):
    with open(path, encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, float).T, strict=True))


def test_a_csv_snapshot_holds_the_derived_filtered_traces(demo_path, tmp_path):
    options = [
        "--at",
        "21:42:40",
        "--seconds",
        "5",
        "--montage",
        "TB-18.1",
        "--lff",
        "1.6",
        "--hff",
        "35",
        "--notch",
        "50",
    ]
    done = run("viewer", demo_path, "--password-stdin", *options, "--snapshot", tmp_path / "out.csv", stdin="demo\n")
    assert done.returncode == 0, done.stderr
    found, session = table(tmp_path / "out.csv"), medio.open(demo_path, "demo")
    assert list(found)[:3] == ["time", "F7-Fp1", "Fp1-Fp2"]
    assert list(found)[-1] == "ECG"
    assert found["time"] == pytest.approx(760 + np.arange(5 * 256) / 256, abs=1e-6)
    first, second = (
        session.channel(name).read(session.start_time, session.start_time + 765 * SECOND) for name in ("T7", "C3")
    )
    expected = first - second
    for design in (
        signal.butter(1, 1.6, "high", fs=256),
        signal.butter(2, 35, fs=256),
        signal.iirnotch(50, 25, fs=256),
    ):
        expected = signal.lfilter(*design, expected)
    assert found["T7-C3"] == pytest.approx(expected[-5 * 256 :], abs=0.05)


def test_a_csv_snapshot_keeps_gaps_true_signs_and_mixed_rates(tmp_path):
    sample = Sample("med/plain11")
    assert (
        main(
            [
                str(sample.path),
                "--at",
                "10",
                "--seconds",
                "8",
                "--lff",
                "0",
                "--hff",
                "0",
                "--snapshot",
                str(tmp_path / "out.csv"),
            ]
        )
        == 0
    )
    found, session = table(tmp_path / "out.csv"), sample.open()
    fastest = max(session.channels, key=lambda channel: channel.sampling_rate)
    assert found[fastest.name] == pytest.approx(
        fastest.read(session.start_time + 10 * SECOND, session.start_time + 18 * SECOND), nan_ok=True
    )
    slow = session.channel("Fp1").read(session.start_time + 10 * SECOND, session.start_time + 18 * SECOND)
    assert found["Fp1"][::125] == pytest.approx(slow[::32], nan_ok=True)


@pytest.mark.parametrize("name", ["mef2/data_encrypted", "mef3/mef3io_archive", "med/nocrc10"])
def test_a_picture_needs_no_display(name, tmp_path, user_folder):
    sample = Sample(name)
    done = run(
        "viewer",
        sample.path,
        "--password-stdin",
        "--snapshot",
        tmp_path / "out.png",
        stdin=f"{sample.password or ''}\n",
        env=NO_DISPLAY | {"MEDTRACE_HOME": str(user_folder)},
    )
    assert done.returncode == 0
    assert done.stderr == ""
    assert QImage(str(tmp_path / "out.png")).width() > 1500


def test_a_failure_exits_with_1_and_a_wrong_argument_with_2(tmp_path, capsys):
    path, out = str(Sample("med/plain10").path), str(tmp_path / "out.csv")
    assert (
        main([str(tmp_path / "gone.medd"), "--snapshot", out])
        == main([path, "--snapshot", str(tmp_path / "no" / "out.csv")])
        == 1
    )
    for wrong in (["--montage", "odd"], ["--at", "9999"], ["--lff", "-1"], ["--snapshot", "out.txt"]):
        with pytest.raises(SystemExit) as stop:
            main([path, "--snapshot", out, *wrong])
        assert stop.value.code == 2
    assert "Traceback" not in capsys.readouterr().err


def test_candidates_are_written_in_szcores_columns(demo_path, tmp_path):
    done = run("viewer", demo_path, "--password-stdin", "--candidates", tmp_path / "out.tsv", stdin="signals\n")
    rows = list(csv.DictReader((tmp_path / "out.tsv").read_text().splitlines(), delimiter="\t"))
    assert [float(row["onset"]) for row in rows] == [pytest.approx(start, abs=6) for start, _ in demo.SEIZURES]
    assert rows[0]["eventType"] == "sz"
    assert rows[0]["dateTime"] == "n/a"
    assert rows[0]["recordingDuration"] == "4500"
    assert "not clinically validated" in done.stdout


@pytest.mark.parametrize("output", ["--snapshot a.png", "--snapshot a.pdf", "--snapshot a.csv", "--candidates a.tsv"])
def test_a_result_replaces_only_an_earlier_one(output, qapp, tmp_path):
    option, name = output.split()
    arguments = [str(Sample("med/plain10").path), option, str(tmp_path / name)]
    (tmp_path / name).write_text("precious")
    assert main(arguments) == 1
    assert (tmp_path / name).read_text() == "precious"
    assert main([*arguments, "--overwrite"]) == 0
    assert main(arguments) == 0


def test_signal_that_cannot_be_read_is_not_called_free_of_seizures(tmp_path):
    sample = Sample("med/plain10", tmp_path)
    for path in sample.path.rglob("*.tdat"):
        path.write_bytes(path.read_bytes()[:1024].ljust(path.stat().st_size, b"\0"))
    assert main([str(sample.path), "--candidates", str(tmp_path / "out.tsv")]) == 1
    assert not (tmp_path / "out.tsv").exists()
