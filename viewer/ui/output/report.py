"""The seizure report: a summary, a table and time-of-day plot of the seizures, the trends, and each onset."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from PySide6.QtCore import QLineF, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetricsF, QPageLayout, QPageSize, QPdfWriter, QPen

import medio
from medio import Record, Seizure, timetext
from medio.clock import DAY, HOUR, SECOND
from medio.toolkit import Progress, report
from viewer.engine.pages.renderer import Renderer
from viewer.engine.survey.trend_panels import read_panels
from viewer.model.review import Review
from viewer.model.view import CLOCK, DAY_NUMBER
from viewer.ui.output import sheets
from viewer.ui.traces import scenes
from viewer.ui.traces.time_axis import Axis
from viewer.ui.trends.trend_painter import BOTTOM, LEGEND, TOP, TrendPainter
from viewer.ui.widgets.theme import theme_named

_LAYOUT = QPageLayout(
    QPageSize(QPageSize.PageSizeId.A4),
    QPageLayout.Orientation.Landscape,
    QMarginsF(*[sheets.MARGIN_MM] * 4),
    QPageLayout.Unit.Millimeter,
)
_WIDTH, _HEIGHT, _FOOTER = 1108, 746, 14  # A4 less its margins, at four units a millimetre.
_COLUMNS = {"": 30, "Onset": 160, "Length": 85, "Type": 235, "Onset channels": 190, "Reviewer": 110, "Text": 298}
_MM_PER_SECOND, _BEFORE_ONSET = 30, 2 * SECOND
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.TextFlag.TextWordWrap


class Report:
    """Made on the UI thread, from the model as it is then; `write` may run on any other."""

    def __init__(self, review: Review, with_identity: bool, with_text: bool) -> None:
        view, session = review.view, review.session
        self._review, self._theme, self._with_text = review, theme_named("light"), with_text
        self._axis = Axis(session.clock, CLOCK if with_identity else DAY_NUMBER)
        self._seizures, self._is_scalp = review.marks.all.seizures(), view.montages.is_scalp
        self._fonts = {size: scenes.label_font(size) for size in (10, 12, 15, 24)}
        self._gutter = scenes.gutter_for(view, self._fonts[12])
        signal = view.length - sum(end - start for start, end in view.gaps.spans)
        subject = session.subject if with_identity else None
        self._facts = {
            **(
                {"Subject": " · ".join(filter(None, (subject.name, subject.id, subject.institution))) or "not stated"}
                if subject
                else {}
            ),
            "Recording": (
                f"{self._axis.full(session.start_time)} to {self._axis.full(session.end_time)} "
                f"({timetext.duration_text(view.length)}), {len(session.channels)} channels"
            ),
            "Reviewed": (
                f"{int(100 * review.reviewed_fraction())}% of {timetext.duration_text(signal)} of signal was shown in "
                "pages of a minute or less on this computer"
            ),
            "Seizures": f"{len(self._seizures)} marked"
            + (
                f"; {len(review.candidates.open)} candidates neither accepted nor rejected"
                if review.candidates.open
                else ""
            ),
        }
        if omissions := review.marks.omissions():
            self._facts["Not included"] = " ".join(omissions)
        # The day of a report would hint at that of the recording, so it too is only there on request.
        identity = (session.name, subject and subject.id, f"made on {date.today():%Y-%m-%d}") if with_identity else ()
        self._running_title = " · ".join(filter(None, ("Seizure report", *identity)))
        canvas = sheets.paper_canvas(view, _LAYOUT)
        canvas = canvas._replace(height=canvas.height - _FOOTER)
        duration = round(canvas.width / canvas.pixels_per_mm / _MM_PER_SECOND * SECOND)
        self._onsets = []
        for number, seizure in enumerate(self._seizures, 1):
            start = seizure.time - _BEFORE_ONSET
            sheet = sheets.Sheet.of(
                view,
                canvas,
                start,
                duration,
                as_lines=True,
                with_date=with_identity,
                around=getattr(seizure, "channels", ()),
            )
            scenes.add_surroundings(sheet.scene, review, start, start + duration)
            if not with_text:
                sheet.scene.marks, sheet.scene.segments = (
                    sheet.scene.marks.of([each if each.locked else each.changed(text="") for each in self._seizures]),
                    (),
                )
            self._onsets.append(replace(sheet, title=f"Seizure {number}: {self._axis.full(seizure.time)}"))

    def write(self, path: Path, progress: Progress | None = None) -> None:
        pages = []
        with Renderer(self._review.recording, 64 << 20) as renderer:
            for done, sheet in enumerate(self._onsets):
                report(progress, done / len(self._onsets))
                pages.append((sheet, renderer.complete(sheet.request)))
        with sheets.written_whole(path) as name:
            self._device: QPdfWriter = sheets.pdf_writer(
                name, _LAYOUT.pageSize(), _LAYOUT.orientation(), "Seizure report"
            )
            with sheets.painting(self._device, sheets.PAPER_PIXELS_PER_MM) as self._painter:
                self._reached, self._page_number = 0.0, 1
                self._summary()
                for sheet, page in pages:
                    self._turn_page()
                    sheet.paint(self._painter, page)
                self._footer()

    def _footer(self) -> None:
        text = f"{self._running_title} · page {self._page_number}"
        self._text(QRectF(0, _HEIGHT, _WIDTH, _FOOTER), text, 10, "muted", Qt.AlignmentFlag.AlignRight)

    def _turn_page(self) -> None:
        self._footer()
        self._device.newPage()
        self._reached, self._page_number = 0.0, self._page_number + 1

    def _text(self, area: QRectF, text: str, size: int = 12, colour: str = "text", flags: int = _LEFT) -> None:
        self._painter.setFont(self._fonts[size])
        self._painter.setPen(self._theme(colour))
        self._painter.drawText(area, flags, text)

    def _room(self, height: float) -> float:
        """The top of that much room, on a new page if need be."""
        if self._reached + height > _HEIGHT:
            self._turn_page()
        self._reached += height
        return self._reached - height

    def _section(self, title: str, height: float) -> float:
        top = self._room(34 + height)
        self._text(QRectF(0, top + 10, _WIDTH, 22), title, 15)
        return top + 34

    def _summary(self) -> None:
        self._text(title := QRectF(0, self._room(40), _WIDTH, 34), "Seizure report", 24)
        self._text(
            title,
            f"medtrace {medio.__version__}. Not a certified medical device.",
            10,
            "muted",
            Qt.AlignmentFlag.AlignRight,
        )
        for name, fact in self._facts.items():
            self._text(QRectF(0, top := self._room(18), 90, 18), name, colour="muted")
            self._text(QRectF(90, top, _WIDTH - 90, 18), fact)
        if self._seizures:
            self._section("Seizures", 0)
            self._table_row(list(_COLUMNS), "muted")
            for number, seizure in enumerate(self._seizures, 1):
                self._table_row(self._cells(number, seizure), "text")
            self._time_of_day()
        self._trends()

    def _cells(self, number: int, seizure: Record) -> list[str]:
        length = "open" if seizure.end_time is None else timetext.duration_text(seizure.end_time - seizure.time)
        if not isinstance(seizure, Seizure):
            return [
                str(number),
                self._axis.full(seizure.time),
                "",
                "Locked" if seizure.locked else "Damaged",
                "",
                "",
                "",
            ]
        kind = seizure.classification or seizure.onset_kind.capitalize() or "Not classified"
        return [
            str(number),
            self._axis.full(seizure.time),
            length,
            kind,
            ", ".join(seizure.channels),
            seizure.reviewer,
            seizure.text[:1500] * self._with_text,
        ]

    def _table_row(self, cells: Sequence[str], colour: str) -> None:
        metrics, widths = QFontMetricsF(self._fonts[12]), list(_COLUMNS.values())
        height = min(
            _HEIGHT - 8,
            max(
                metrics.boundingRect(QRectF(0, 0, width - 10, 1e4), _LEFT, cell).height()
                for cell, width in zip(cells, widths, strict=True)
            ),
        )
        top = self._room(height + 7)
        for place, cell in enumerate(cells):
            self._text(QRectF(sum(widths[:place]), top + 3, widths[place] - 8, height + 3), cell, colour=colour)
        self._painter.setPen(QPen(self._theme("border"), 0.7))
        self._painter.drawLine(QLineF(0, self._reached, _WIDTH, self._reached))

    def _time_of_day(self) -> None:
        painter, clock = self._painter, self._axis.clock
        days = min(clock.day_number(self._review.session.end_time - 1), 1000)
        step = min(22.0, 300 / days)
        area = QRectF(90, self._section("By time of day", days * step + 20), _WIDTH - 90 - LEGEND, days * step)
        for start, end in ((0, 6), (22, 24)):
            painter.fillRect(
                QRectF(
                    area.left() + start / 24 * area.width(),
                    area.top(),
                    (end - start) / 24 * area.width(),
                    area.height(),
                ),
                self._theme("night", 110),
            )
        for hour in range(0, 25, 2):
            x = area.left() + hour / 24 * area.width()
            self._text(
                QRectF(x - 30, area.bottom() + 2, 60, 14), f"{hour:02}:00", 10, "muted", Qt.AlignmentFlag.AlignHCenter
            )
            painter.setPen(QPen(self._theme("border"), 0.7))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(area)
        for day in range(0, days, 1 + int(11 / step)):
            self._text(
                QRectF(0, area.top() + (day + 0.5) * step - 7, 86, 14), self._axis.day(clock.start_time + day * DAY), 10
            )
        dots: list[tuple[QPointF, list[int]]] = []  # Seizures too close to tell apart share one.
        for number, seizure in enumerate(self._seizures, 1):
            centre = QPointF(
                area.left() + clock.wall(seizure.time) % DAY / (24 * HOUR) * area.width(),
                area.top() + (min(max(clock.day_number(seizure.time), 1), days) - 0.5) * step,
            )
            if not dots or centre.y() != dots[-1][0].y() or centre.x() - dots[-1][0].x() > 34:
                dots.append((centre, []))
            dots[-1][1].append(number)
        for centre, numbers in dots:
            text = "–".join(map(str, sorted({numbers[0], numbers[-1]})))
            dot = QRectF(0, 0, max(16, QFontMetricsF(self._fonts[10]).horizontalAdvance(text) + 6), 16)
            dot.moveCenter(centre)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(self._theme("seizure"))
            painter.drawRoundedRect(dot, 8, 8)
            self._text(dot, text, 10, "paper", Qt.AlignmentFlag.AlignCenter)

    def _trends(self) -> None:
        survey, session = self._review.survey, self._review.session
        title = (
            "Trends" if survey.is_complete else f"Trends ({int(100 * survey.progress)}% computed; the rest is blank)"
        )
        height = 330 if len(survey.plan.groups) <= 4 else 700
        gutter = max(90, self._gutter)
        area = QRectF(gutter, self._section(title, height) + TOP, _WIDTH - gutter - LEGEND, height - TOP - BOTTOM)
        panels = read_panels(survey, session.start_time, session.end_time, 1400, self._is_scalp)
        TrendPainter(self._painter, area, gutter, self._theme, self._fonts[10]).paint(panels, self._axis)
        for seizure in self._seizures:
            left, right = (
                min(max((time - panels.start) / (panels.end - panels.start), 0), 1) * area.width()
                for time in (seizure.time, seizure.end_time or seizure.time)
            )
            self._painter.fillRect(
                QRectF(area.left() + left, area.top() - TOP + 2, max(right - left, 3), TOP - 4), self._theme("seizure")
            )
