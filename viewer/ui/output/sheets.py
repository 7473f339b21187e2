"""The page as a picture, as a vector PDF, and on paper. Nothing here names the subject or the recording."""

import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import QMarginsF, QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QPagedPaintDevice, QPageLayout, QPageSize, QPainter, QPdfWriter

from medio import ReadOnlyError
from medio.clock import SECOND
from medio.toolkit import rename, writing
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.filters import Filter
from viewer.engine.signal.page_request import Page, PageRequest
from viewer.engine.times import AxisTime
from viewer.model.pane.pane import Pane
from viewer.model.pane.rows import Canvas
from viewer.model.time_axis import TimeMode
from viewer.ui.traces import scenes
from viewer.ui.traces.page_painter import PagePainter
from viewer.ui.traces.surface import AXIS, LANE, Scene
from viewer.ui.traces.wording import filter_text, number
from viewer.ui.widgets.theme import theme_named

CAPTION = 24  # The height of the line above the page.
MARGIN_MM = 10
PAPER_PIXELS_PER_MM = 4.0
FONT_PIXELS = 12
_CAPTION_INDENT = 6
_RIGHT_EDGE = 1  # Room for the last pixel of the frame.
_LINES_RATIO = 2.0  # Lines are made from this many columns to a pixel, since paper is finer than a screen.
_PDF_DOTS_PER_INCH = 600
_MM_PER_INCH = 25.4


def settings_text(pane: Pane, mm_per_second: float | None = None) -> str:
    """The montage, scale, filters and polarity in one line, and the paper's speed if it is given."""
    scales, trace = pane.scales, pane.scales.usual_trace
    parts = [pane.traces.montage_name]
    if trace:
        parts.append(f"{number(scales.sensitivity_of(trace))} {trace.units}/mm")
        if mm_per_second is not None:
            parts.append(f"{number(mm_per_second)} mm/s")
    parts.append(filter_text(scales.filtered_source_of(trace).filter if trace else Filter()))
    parts.append("negative up" if scales.negative_up else "positive up")
    return " · ".join(parts)


@dataclass(frozen=True)
class Sheet:
    """All that is needed to paint a page away from the UI thread. Without a `title`, its start is the title."""

    request: PageRequest
    scene: Scene
    settings: str
    title: str = ""

    @staticmethod
    def of(
        pane: Pane,
        canvas: Canvas,
        start: AxisTime,
        duration: int,
        as_lines: bool,
        with_date: bool = False,
        around: Collection[str] = (),
    ) -> "Sheet":
        """A sheet of the traces on show or, if they scroll, of those `around` some channels."""
        theme, rows = theme_named("light"), pane.rows
        canvas = canvas._replace(colours=theme.trace_colours, ratio=_LINES_RATIO if as_lines else canvas.ratio)
        scene = scenes.plain_scene(pane, theme, canvas, scenes.label_font(FONT_PIXELS))
        if scene.axis.mode is TimeMode.CLOCK and not with_date:
            scene.axis = scene.axis._replace(mode=TimeMode.DAY_NUMBER)
        traces, which_traces = rows.traces_around(canvas if around else rows.canvas, around, rows.first_row)
        request = PageRequest(
            start=start,
            duration=duration,
            width=canvas.width,
            height=canvas.height,
            ratio=canvas.ratio,
            rows=rows.placed(canvas, traces),
            montage=pane.request().montage,
            as_lines=as_lines,
        )
        settings = settings_text(pane, mm_per_second=canvas.width / canvas.pixels_per_mm / (duration / SECOND))
        return Sheet(request, scene, f"{which_traces} · {settings}" if which_traces else settings)

    @property
    def size(self) -> QSizeF:
        width = self.scene.gutter + self.request.width + _RIGHT_EDGE
        return QSizeF(width, CAPTION + LANE + self.request.height + AXIS)

    def paint(self, painter: QPainter, page: Page) -> None:
        scene = self.scene
        caption = QRectF(0, 0, self.size.width(), CAPTION)
        text_area = caption.adjusted(_CAPTION_INDENT, 0, -_CAPTION_INDENT, 0)
        painter.save()
        painter.fillRect(caption, scene.theme("paper"))
        painter.setFont(scene.font)
        painter.setPen(scene.theme("text"))
        painter.drawText(text_area, Qt.AlignmentFlag.AlignVCenter, self.title or scene.axis.full(self.request.start))
        painter.drawText(text_area, Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight, self.settings)
        painter.translate(0, CAPTION)
        PagePainter(painter, page, scene).paint()
        painter.restore()

    def picture(self, renderer: Renderer) -> QImage:
        image = QImage((self.size * self.request.ratio).toSize(), QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(self.request.ratio)
        image.fill(self.scene.theme("paper"))
        page = renderer.complete(self.request)
        with QPainter(image) as painter:
            self.paint(painter, page)
        return image

    def pieces(self, width: int) -> Iterator["Sheet"]:
        """The same page at the same scale, cut into parts no wider than that."""
        request = self.request
        for left in range(0, request.width, width):
            piece_width = min(width, request.width - left)
            piece = request._replace(
                start=request.start + left * request.duration // request.width,
                duration=piece_width * request.duration // request.width,
                width=piece_width,
            )
            yield replace(self, request=piece)


# Files and paper


@contextmanager
def written_whole(path: Path) -> Iterator[str]:
    """A name to write to, which takes the path's place only if all goes well."""
    partial = path.with_name(f".{secrets.token_hex(4)}{path.suffix}")
    try:
        with writing(path):
            partial.touch()
            yield str(partial)
            if not partial.stat().st_size:
                raise OSError("Nothing could be written")
            rename(partial, path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def painting(device: QPagedPaintDevice, pixels_per_mm: float) -> Iterator[QPainter]:
    """A painter on paper, on which that many units are one true millimetre."""
    painter = QPainter(device)
    if not painter.isActive():
        raise ReadOnlyError("The printer or file cannot be written to.")
    try:
        painter.scale(
            device.logicalDpiX() / _MM_PER_INCH / pixels_per_mm, device.logicalDpiY() / _MM_PER_INCH / pixels_per_mm
        )
        yield painter
    finally:
        painter.end()


def page_layout(size: QPageSize, orientation: QPageLayout.Orientation) -> QPageLayout:
    """Paper with our margins."""
    margins = QMarginsF(MARGIN_MM, MARGIN_MM, MARGIN_MM, MARGIN_MM)
    return QPageLayout(size, orientation, margins, QPageLayout.Unit.Millimeter)


def pdf_writer(name: str, size: QPageSize, orientation: QPageLayout.Orientation, title: str) -> QPdfWriter:
    writer = QPdfWriter(name)
    writer.setResolution(_PDF_DOTS_PER_INCH)
    writer.setTitle(title)
    writer.setCreator("medtrace")
    writer.setPageLayout(page_layout(size, orientation))
    return writer


def save_sheet(sheet: Sheet, renderer: Renderer, path: Path) -> None:
    """Write a sheet of lines as a PDF, and any other as a picture."""
    with written_whole(path) as name:
        if sheet.request.as_lines:
            _save_pdf(sheet, renderer.complete(sheet.request), name)
        else:
            picture = sheet.picture(renderer)
            picture.setText("Software", "medtrace")
            picture.save(name)


def _save_pdf(sheet: Sheet, page: Page, name: str) -> None:
    """Write it on paper of the size that it needs at true scale."""
    millimetres = sheet.size / sheet.scene.pixels_per_mm + QSizeF(2 * MARGIN_MM, 2 * MARGIN_MM)
    size = QPageSize(millimetres, QPageSize.Unit.Millimeter, matchPolicy=QPageSize.SizeMatchPolicy.ExactMatch)
    writer = pdf_writer(name, size, QPageLayout.Orientation.Portrait, "EEG page")
    with painting(writer, sheet.scene.pixels_per_mm) as painter:
        sheet.paint(painter, page)


def paper_canvas(pane: Pane, layout: QPageLayout) -> Canvas:
    """The room for traces on one sheet of paper."""
    room = layout.paintRect(QPageLayout.Unit.Millimeter).size() * PAPER_PIXELS_PER_MM
    gutter = scenes.gutter_for(pane.traces, scenes.label_font(FONT_PIXELS))
    return Canvas(
        width=int(room.width()) - gutter - _RIGHT_EDGE,
        height=int(room.height()) - CAPTION - LANE - AXIS,
        ratio=1.0,
        pixels_per_mm=PAPER_PIXELS_PER_MM,
    )


def print_sheets(device: QPagedPaintDevice, pages: list[tuple[Sheet, Page]]) -> None:
    with painting(device, PAPER_PIXELS_PER_MM) as painter:
        for place, (sheet, page) in enumerate(pages):
            if place > 0:
                device.newPage()
            sheet.paint(painter, page)
