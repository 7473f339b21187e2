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
from viewer.engine.signal.feeds import Page, PageRequest
from viewer.engine.signal.filters import Filter
from viewer.model.view import CLOCK, DAY_NUMBER, Canvas, View
from viewer.ui.traces import scenes
from viewer.ui.traces.page_painter import AXIS, LANE, PagePainter, Scene, filter_text, number
from viewer.ui.widgets.theme import theme_named

CAPTION, MARGIN_MM = 24, 10
PAPER_PIXELS_PER_MM = 4.0


def settings_text(view: View) -> str:
    trace = view.usual_trace
    scale = f"{number(view.sensitivity_of(trace))} {trace.units}/mm" if trace else ""
    parts = (
        view.montage_name,
        scale,
        filter_text(view.feed_of(trace).filter if trace else Filter()),
        f"{'negative' if view.negative_up else 'positive'} up",
    )
    return " · ".join(filter(None, parts))


@dataclass(frozen=True)
class Sheet:
    """All that is needed to paint a page away from the UI thread."""

    request: PageRequest
    scene: Scene
    settings: str
    title: str = ""

    @staticmethod
    def of(
        view: View,
        canvas: Canvas,
        start: int,
        duration: int,
        as_lines: bool,
        with_date: bool = False,
        around: Collection[str] = (),
    ) -> "Sheet":
        """Of the traces on show or, if they scroll, of those `around` some channels."""
        theme = theme_named("light")
        canvas = canvas._replace(colours=theme.trace_colours, ratio=2.0 if as_lines else canvas.ratio)
        scene = scenes.plain_scene(view, theme, canvas, scenes.label_font(12))
        if view.time_mode == CLOCK and not with_date:
            scene.axis = scene.axis._replace(mode=DAY_NUMBER)
        if around:
            traces, which = view.traces_around(canvas, around, view.first_row)
        else:
            traces, which = view.traces_around(view.canvas, (), view.first_row)
        rows = view.rows_for(canvas, traces)
        return Sheet(
            PageRequest(start, duration, *canvas[:3], rows, view.request().montage, as_lines),
            scene,
            " · ".join(filter(None, (which, settings_text(view)))),
        )

    @property
    def size(self) -> QSizeF:
        return QSizeF(self.scene.gutter + self.request.width + 1, CAPTION + LANE + self.request.height + AXIS)

    def paint(self, painter: QPainter, page: Page) -> None:
        speed = self.request.width / self.scene.pixels_per_mm / (self.request.duration / SECOND)
        area = QRectF(6, 0, self.size.width() - 12, CAPTION)
        painter.save()
        painter.fillRect(QRectF(0, 0, self.size.width(), CAPTION), self.scene.theme("paper"))
        painter.setFont(self.scene.font)
        painter.setPen(self.scene.theme("text"))
        painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, self.title or self.scene.axis.full(self.request.start))
        painter.drawText(
            area,
            Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight,
            self.settings.replace("/mm", f"/mm · {number(speed)} mm/s", 1),
        )
        painter.translate(0, CAPTION)
        PagePainter(painter, page, self.scene).paint()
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
            own = min(width, request.width - left)
            part = request._replace(
                start=request.start + left * request.duration // request.width,
                duration=own * request.duration // request.width,
                width=own,
            )
            yield replace(self, request=part)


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
        painter.scale(device.logicalDpiX() / 25.4 / pixels_per_mm, device.logicalDpiY() / 25.4 / pixels_per_mm)
        yield painter
    finally:
        painter.end()


def pdf_writer(name: str, size: QPageSize, orientation: QPageLayout.Orientation, title: str) -> QPdfWriter:
    writer = QPdfWriter(name)
    writer.setResolution(600)
    writer.setTitle(title)
    writer.setCreator("medtrace")
    writer.setPageLayout(QPageLayout(size, orientation, QMarginsF(*[MARGIN_MM] * 4), QPageLayout.Unit.Millimeter))
    return writer


def save_sheet(sheet: Sheet, renderer: Renderer, path: Path) -> None:
    """A PDF has the paper size that the page needs at true scale."""
    with written_whole(path) as name:
        if not sheet.request.as_lines:
            (picture := sheet.picture(renderer)).setText("Software", "medtrace")
            picture.save(name)
            return
        millimetres = sheet.size / sheet.scene.pixels_per_mm + QSizeF(2 * MARGIN_MM, 2 * MARGIN_MM)
        size = QPageSize(millimetres, QPageSize.Unit.Millimeter, matchPolicy=QPageSize.SizeMatchPolicy.ExactMatch)
        page, writer = (
            renderer.complete(sheet.request),
            pdf_writer(name, size, QPageLayout.Orientation.Portrait, "EEG page"),
        )
        with painting(writer, sheet.scene.pixels_per_mm) as painter:
            sheet.paint(painter, page)


def paper_canvas(view: View, layout: QPageLayout) -> Canvas:
    """The room for traces on one sheet of paper."""
    room = layout.paintRect(QPageLayout.Unit.Millimeter).size() * PAPER_PIXELS_PER_MM
    gutter = scenes.gutter_for(view, scenes.label_font(12))
    return Canvas(int(room.width()) - gutter - 1, int(room.height()) - CAPTION - LANE - AXIS, 1.0, PAPER_PIXELS_PER_MM)


def print_sheets(device: QPagedPaintDevice, pages: list[tuple[Sheet, Page]]) -> None:
    with painting(device, PAPER_PIXELS_PER_MM) as painter:
        for place, (sheet, page) in enumerate(pages):
            if place:
                device.newPage()
            sheet.paint(painter, page)
