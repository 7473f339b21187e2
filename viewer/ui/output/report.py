"""The seizure report: a summary, a table and time-of-day plot of the seizures, the trends, and each onset."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPageLayout, QPageSize

import medio
from medio import Record, Seizure, timetext
from medio.clock import SECOND
from medio.toolkit import Progress, report
from viewer.engine.pages.renderer import Renderer
from viewer.engine.signal.page_request import Page
from viewer.engine.survey.trend_panels import read_panels
from viewer.engine.times import AxisTime
from viewer.model.background_pass import BackgroundPass
from viewer.model.coverage import Coverage
from viewer.model.marks.mark_list import MarkList
from viewer.model.marks.marks import Marks
from viewer.model.pane.pane import Pane
from viewer.model.time_axis import TimeAxis, TimeMode
from viewer.model.worklist import Worklist
from viewer.ui.output import sheets
from viewer.ui.output.report_paper import FOOTER, NAME_WIDTH, WIDTH, ReportPaper, TextSize, report_fonts
from viewer.ui.output.seizure_table import write_seizure_table
from viewer.ui.output.time_of_day_plot import TimeOfDayPlot
from viewer.ui.traces import scenes
from viewer.ui.trends.trend_painter import BOTTOM, LEGEND, TOP, TrendPainter
from viewer.ui.trends.trends_view import seizure_bar

_TITLE = "Seizure report"
_LAYOUT = sheets.page_layout(QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Landscape)
_TITLE_HEIGHT, _SPACE_BELOW_TITLE = 34, 6
_FACT_HEIGHT = 18

_MM_PER_SECOND = 30  # The usual speed of EEG paper.
_BEFORE_ONSET = 2 * SECOND
_RENDERER_BYTES = 64 << 20

_TRENDS_HEIGHT, _TALL_TRENDS_HEIGHT = 330, 700
_TREND_COLUMNS = 1400


class SeizureReport:
    """A report of the models as they are when it is made, on the UI thread. `write` may run on any other."""

    def __init__(
        self,
        pane: Pane,
        marks: Marks,
        worklist: Worklist,
        coverage: Coverage,
        background: BackgroundPass,
        with_identity: bool,
        with_text: bool,
    ) -> None:
        self._timeline = pane.timeline
        self._background = background
        self._with_identity = with_identity
        self._with_text = with_text
        self._axis = TimeAxis(pane.timeline.clock, TimeMode.CLOCK if with_identity else TimeMode.DAY_NUMBER)
        self._seizures = marks.all.seizures()
        self._is_scalp = pane.traces.montages.is_scalp
        self._fonts = report_fonts()
        self._gutter = max(NAME_WIDTH, scenes.gutter_for(pane.traces, self._fonts[TextSize.BODY]))
        self.facts = self._gather_facts(marks, worklist, coverage)  # The summary's lines, by their names.
        self._running_title = self._make_running_title()
        self._onsets = self._onset_sheets(pane, marks)

    # What it says

    def _gather_facts(self, marks: Marks, worklist: Worklist, coverage: Coverage) -> dict[str, str]:
        timeline, axis = self._timeline, self._axis
        facts = {}
        if self._with_identity and (subject := timeline.part.subject):
            stated = [each for each in (subject.name, subject.id, subject.institution) if each]
            facts["Subject"] = " · ".join(stated) or "not stated"
        facts["Recording"] = (
            f"{axis.full(timeline.start_time)} to {axis.full(timeline.end_time)} "
            f"({timetext.duration_text(timeline.length)}), {len(timeline.channels)} channels"
        )
        facts["Reviewed"] = (
            f"{int(100 * coverage.fraction)}% of {timetext.duration_text(timeline.signal_length)} of signal "
            "was shown in pages of a minute or less on this computer"
        )
        facts["Seizures"] = f"{len(self._seizures)} marked"
        if worklist.open:
            facts["Seizures"] += f"; {len(worklist.open)} candidates neither accepted nor rejected"
        if omissions := marks.omissions():
            facts["Not included"] = " ".join(omissions)
        return facts

    def _make_running_title(self) -> str:
        if not self._with_identity:
            return _TITLE  # Without today's date, which would hint at that of the recording.
        part = self._timeline.part
        subject_id = part.subject.id if part.subject else ""
        parts = (_TITLE, part.name, subject_id, f"made on {date.today():%Y-%m-%d}")
        return " · ".join(each for each in parts if each)

    def _onset_sheets(self, pane: Pane, marks: Marks) -> list[sheets.Sheet]:
        """A page for each seizure, with the traces where it begins."""
        canvas = sheets.paper_canvas(pane, _LAYOUT)
        canvas = canvas._replace(height=canvas.height - FOOTER)
        duration = round(canvas.width / canvas.pixels_per_mm / _MM_PER_SECOND * SECOND)
        seizures_without_text = MarkList.of([_without_text(seizure) for seizure in self._seizures])
        onsets = []
        for number, seizure in enumerate(self._seizures, 1):
            start = seizure.time - _BEFORE_ONSET
            channels = seizure.channels if isinstance(seizure, Seizure) else ()
            sheet = sheets.Sheet.of(
                pane, canvas, start, duration, as_lines=True, with_date=self._with_identity, around=channels
            )
            scenes.add_surroundings(sheet.scene, self._timeline, marks, start, start + duration)
            if not self._with_text:  # Notes and segments' descriptions are free text too.
                sheet.scene.marks = seizures_without_text
                sheet.scene.segments = ()
            onsets.append(replace(sheet, title=f"Seizure {number}: {self._axis.full(seizure.time)}"))
        return onsets

    # Writing it

    def write(self, path: Path, progress: Progress | None = None) -> None:
        pages = self._render_onsets(progress)
        with sheets.written_whole(path) as name:
            device = sheets.pdf_writer(name, _LAYOUT.pageSize(), _LAYOUT.orientation(), _TITLE)
            with sheets.painting(device, sheets.PAPER_PIXELS_PER_MM) as painter:
                paper = ReportPaper(device, painter, self._fonts, self._running_title)
                self._write_summary(paper)
                if self._seizures:
                    write_seizure_table(paper, self._seizures, self._axis, self._with_text)
                    TimeOfDayPlot(paper, self._axis, self._timeline.end_time).write(self._seizures)
                self._write_trends(paper)
                for sheet, page in zip(self._onsets, pages, strict=True):
                    paper.turn_page()
                    sheet.paint(painter, page)
                paper.write_footer()

    def _render_onsets(self, progress: Progress | None) -> list[Page]:
        pages = []
        with Renderer(self._timeline.recording, _RENDERER_BYTES) as renderer:
            for done, sheet in enumerate(self._onsets):
                report(progress, done / len(self._onsets))
                pages.append(renderer.complete(sheet.request))
        return pages

    def _write_summary(self, paper: ReportPaper) -> None:
        title_area = QRectF(0, paper.take_room(_TITLE_HEIGHT + _SPACE_BELOW_TITLE), WIDTH, _TITLE_HEIGHT)
        caution = f"medtrace {medio.__version__}. Not a certified medical device."
        paper.write(title_area, _TITLE, TextSize.TITLE)
        paper.write(title_area, caution, TextSize.SMALL, "muted", Qt.AlignmentFlag.AlignRight)
        for name, fact in self.facts.items():
            top = paper.take_room(_FACT_HEIGHT)
            paper.write(QRectF(0, top, NAME_WIDTH, _FACT_HEIGHT), name, colour="muted")
            paper.write(QRectF(NAME_WIDTH, top, WIDTH - NAME_WIDTH, _FACT_HEIGHT), fact)

    def _write_trends(self, paper: ReportPaper) -> None:
        background, timeline, gutter = self._background, self._timeline, self._gutter
        title = "Trends"
        if not background.is_complete:
            title += f" ({background.percent}% computed; the rest is blank)"
        panels = read_panels(background.survey, timeline.start_time, timeline.end_time, _TREND_COLUMNS, self._is_scalp)
        height = _TALL_TRENDS_HEIGHT if background.has_many_trends else _TRENDS_HEIGHT
        top = paper.begin_section(title, height)
        area = QRectF(gutter, top + TOP, WIDTH - gutter - LEGEND, height - TOP - BOTTOM)
        TrendPainter(paper.painter, area, gutter, paper.theme, self._fonts[TextSize.SMALL]).paint(panels, self._axis)

        def x_of(time: AxisTime) -> float:
            fraction = (time - panels.start) / (panels.end - panels.start)
            return area.left() + min(max(fraction, 0), 1) * area.width()

        for seizure in self._seizures:
            bar = seizure_bar(area, x_of(seizure.time), x_of(seizure.end_time or seizure.time))
            paper.painter.fillRect(bar, paper.theme("seizure"))


def _without_text(seizure: Record) -> Record:
    return seizure if seizure.locked else seizure.changed(text="")
