"""Pages and reports as PDFs and on the printer."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from PySide6.QtGui import QGuiApplication, QImage, QPageLayout, QPageSize
from support import SECOND, copy, write_session

import medio
from viewer.engine.demo import recording as demo
from viewer.ui.dialogs.file_dialogs import ReportDialog
from viewer.ui.output import sheets


def poppler(*arguments):
    if not shutil.which(arguments[0]):
        (pytest.fail if os.environ.get("MEDTRACE_REQUIRE_SHARED") else pytest.skip)("needs poppler-utils")
    return subprocess.run(list(map(str, arguments)), capture_output=True, check=True, encoding="utf-8").stdout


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
    reader.until(lambda: "The page is in" in reader.screen.status.said)
    printer = sheets.pdf_writer(
        str(tmp_path / "printed.pdf"), QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Landscape, ""
    )
    reader.screen.files.print_on(printer)
    reader.until(lambda: "printer" in reader.screen.status.said)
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
    path = copy(demo_path, tmp_path)
    session = medio.open(path, "demo")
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
    reader.until(lambda: "The report is in" in reader.screen.status.said)
    text = " ".join(poppler("pdftotext", tmp_path / "report.pdf", "-").split())
    assert [part in text for part in ("DEMO-0001", "2025", "<i>own words</i>", "no real patient")] == [
        with_identity
    ] * 3 + [False]
    assert re.search(r"2 marked.*By time of day.*Trends.*Seizure 1: .*21:42:30.*Seizure 2: .*22:22:10", text)
