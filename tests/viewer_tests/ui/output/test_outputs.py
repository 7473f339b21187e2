"""Snapshots, pictures, PDFs, reports, clips and conversions."""

import csv
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from PySide6.QtGui import QGuiApplication, QImage, QPageLayout, QPageSize
from PySide6.QtWidgets import QMessageBox
from scipy import signal
from support import SECOND, Sample, copy, run, shared, write_session

import medio
from viewer.cli import main
from viewer.engine.demo import recording as demo
from viewer.ui.dialogs.export_dialog import NEW_PASSWORD, TargetDialog
from viewer.ui.dialogs.file_dialogs import ReportDialog
from viewer.ui.output import sheets

NO_DISPLAY = {
    name: value for name, value in os.environ.items() if name not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
}


def poppler(*arguments):
    if not shutil.which(arguments[0]):
        (pytest.fail if os.environ.get("MEDTRACE_REQUIRE_SHARED") else pytest.skip)("needs poppler-utils")
    return subprocess.run(list(map(str, arguments)), capture_output=True, check=True, encoding="utf-8").stdout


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
    assert (list(found)[:3], list(found)[-1]) == (["time", "F7-Fp1", "Fp1-Fp2"], "ECG")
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
    assert (done.returncode, done.stderr, QImage(str(tmp_path / "out.png")).width() > 1500) == (0, "", True)


def test_exit_status(tmp_path, capsys):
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
    assert (
        rows[0]["eventType"],
        rows[0]["dateTime"],
        rows[0]["recordingDuration"],
        "not clinically validated" in done.stdout,
    ) == ("sz", "n/a", "4500", True)


def sine_on_paper(path, folder):
    """The height of the first page's sine and the length of its period, in mm."""
    poppler("pdftoppm", "-r", 254, "-l", 1, "-singlefile", "-gray", path, folder / "paper")
    image = QImage(str(folder / "paper.pgm")).convertToFormat(QImage.Format.Format_Grayscale8)
    ink = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), -1)[300:-450, 500:2000] < 110
    rows = np.flatnonzero(ink.any(axis=1))
    crests = np.flatnonzero(ink[rows[0] + 3])
    starts = crests[np.diff(crests, prepend=-99) > 40][1:]
    return np.ptp(rows) / 10, np.diff(starts).mean() / 10


def test_pdf_and_printer_are_vectors_at_true_scale(reader, tmp_path):
    reader.window.resize(1700, 800)
    reader.open(
        write_session(
            tmp_path / "a.medd", {"Cz": 1400 * np.sin(2 * np.pi * 2 * np.arange(30 * 256) / 256)}, factor=0.1
        ),
        lff=0,
        hff=0,
    )
    reader.trigger("save_page")
    reader.choose_file(tmp_path / "page.pdf", "PDF")
    reader.until(lambda: "The page is in" in reader.screen.status._said)
    printer = sheets.pdf_writer(
        str(tmp_path / "printed.pdf"), QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Landscape, ""
    )
    next(each for each in reader.screen._owners if hasattr(each, "print_on")).print_on(printer)
    reader.until(lambda: "printer" in reader.screen.status._said)
    for name, pages in (("page.pdf", 1), ("printed.pdf", 2)):
        assert sine_on_paper(tmp_path / name, tmp_path) == (
            pytest.approx(280 / 7, abs=0.4),
            pytest.approx(15, abs=0.05),
        )
        assert len(poppler("pdfimages", "-list", tmp_path / name).splitlines()) == 2
        text = " ".join(poppler("pdftotext", tmp_path / name, "-").split())
        assert text.count("As recorded · 7 µV/mm · 30 mm/s · LFF") == pages
    reader.press("Ctrl+C")
    reader.until(lambda: QGuiApplication.clipboard().image().width() > 1600)
    QGuiApplication.clipboard().clear()


@pytest.mark.parametrize("with_identity", [False, True])
def test_the_report_has_each_seizure_and_the_identity_only_on_request(with_identity, reader, demo_path, tmp_path):
    session = medio.open(path := copy(demo_path, tmp_path), "demo")
    onsets = [session.start_time + start * SECOND for start, _ in demo.SEIZURES]
    session.store.apply(
        [
            (None, medio.Seizure(onset, onset + 60 * SECOND, "<i>own words</i>", ["F7"], classification="Focal"))
            for onset in onsets
        ]
    )
    reader.open(path, "demo").press("Ctrl+R")
    dialog = reader.dialog(ReportDialog)
    dialog.identity.setChecked(with_identity)
    dialog.text.setChecked(with_identity)
    dialog.ok.click()
    reader.choose_file(tmp_path / "report.pdf")
    reader.until(lambda: "The report is in" in reader.screen.status._said)
    text = " ".join(poppler("pdftotext", tmp_path / "report.pdf", "-").split())
    assert [part in text for part in ("DEMO-0001", "2025", "<i>own words</i>", "no real patient")] == [
        with_identity
    ] * 3 + [False]
    assert re.search(r"2 marked.*By time of day.*Trends.*Seizure 1: .*21:42:30.*Seizure 2: .*22:22:10", text)


def test_a_seizure_is_clipped_with_its_password_or_deidentified_with_a_new_one(reader, demo_path, tmp_path):
    reader.open(copy(demo_path, tmp_path), "demo", at="750")
    reader.drag(reader.view.start + SECOND, reader.view.start + 5 * SECOND)
    for name, password in (("same.medd", "demo"), ("other.medd", "new")):
        reader.press("K")
        dialog = reader.dialog(TargetDialog)
        dialog.target.setText(str(tmp_path / name))
        dialog.video.setChecked(True)
        dialog.deidentify.setChecked(password == "new")
        assert (dialog.protection.currentText() == NEW_PASSWORD) == (password == "new")
        dialog.password.setText(password)
        dialog.repeated.setText(password)
        dialog.ok.click()
        reader.dialog(QMessageBox).reject()
        clip = medio.open(tmp_path / name, password)
        assert (clip.is_encrypted, bool(clip.videos), bool(clip.subject.id)) == (
            True,
            password == "demo",
            password == "demo",
        )
        assert (clip.end_time - clip.start_time) / SECOND == pytest.approx(64, abs=0.05)
        assert [each.time - clip.start_time for each in clip.records if each.type == "Seiz"] == [
            pytest.approx(30 * SECOND, abs=4000)
        ]


def test_an_edf_file_is_converted_and_opened(reader, tmp_path):
    reader.window.open_path(str(copy(shared("eeg/chb01_03_Seizure.edf"), tmp_path)))
    reader.dialog(TargetDialog).ok.click()
    reader.settle()
    assert (reader.review.session.path, reader.view.montage_name, len(reader.review.page.request.rows)) == (
        str(tmp_path / "chb01_03_Seizure.medd"),
        "LB-18.1",
        18,
    )


@pytest.mark.parametrize("output", ["--snapshot a.png", "--snapshot a.pdf", "--snapshot a.csv", "--candidates a.tsv"])
def test_a_result_replaces_only_an_earlier_one(output, qapp, tmp_path):
    option, name = output.split()
    arguments = [str(Sample("med/plain10").path), option, str(tmp_path / name)]
    (tmp_path / name).write_text("precious")
    assert (main(arguments), (tmp_path / name).read_text()) == (1, "precious")
    assert (main([*arguments, "--overwrite"]), main(arguments)) == (0, 0)


def test_signal_that_cannot_be_read_is_not_called_free_of_seizures(tmp_path):
    sample = Sample("med/plain10", tmp_path)
    for path in sample.path.rglob("*.tdat"):
        path.write_bytes(path.read_bytes()[:1024].ljust(path.stat().st_size, b"\0"))
    assert main([str(sample.path), "--candidates", str(tmp_path / "out.tsv")]) == 1
    assert not (tmp_path / "out.tsv").exists()
