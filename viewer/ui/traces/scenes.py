"""From the models to the `Scene` that a page is painted with."""

from PySide6.QtGui import QFont, QFontInfo, QFontMetricsF, QGuiApplication

from medio import Record, Seizure
from viewer.engine.times import AxisTime
from viewer.model.marks.marks import Marks
from viewer.model.pane.pane import Pane
from viewer.model.pane.rows import Canvas
from viewer.model.pane.trace_list import TraceList
from viewer.model.timeline import Timeline
from viewer.model.worklist import Worklist
from viewer.ui.traces.mark_painter import MOST_SEGMENTS_LABELLED
from viewer.ui.traces.surface import CandidateBox, Scene, SegmentStart
from viewer.ui.widgets.theme import Theme

_SMALLEST_FONT_PIXELS, _LARGEST_FONT_PIXELS = 12, 14
_WIDEST_GUTTER = 200
_GUTTER_PADDING = 14
_WIDE_DATE = "28 May 2028"  # The day is written in the gutter too.
_LABELS_MEASURED = 4  # Only the longest few, since this is done for every page.


def label_font(pixels: int | None = None) -> QFont:
    """The program's font, sized in pixels so that it is the same on a screen, in a picture and on paper."""
    font = QGuiApplication.font()
    if pixels is None:
        pixels = min(max(QFontInfo(font).pixelSize(), _SMALLEST_FONT_PIXELS), _LARGEST_FONT_PIXELS)
    font.setPixelSize(pixels)
    return font


def gutter_for(trace_list: TraceList, font: QFont) -> int:
    """The width that the traces' labels need."""
    metrics = QFontMetricsF(font)
    longest = sorted((trace.label for trace in trace_list.ordered), key=len)[-_LABELS_MEASURED:]
    widest = max(metrics.horizontalAdvance(text) for text in (_WIDE_DATE, *longest))
    return int(min(_WIDEST_GUTTER, widest + _GUTTER_PADDING))


def plain_scene(pane: Pane, theme: Theme, canvas: Canvas, font: QFont) -> Scene:
    """A scene with the labels, the clock and the scale bar, and nothing else."""
    usual_trace = pane.scales.usual_trace
    return Scene(
        theme=theme,
        font=font,
        axis=pane.cursor.axis,
        gutter=gutter_for(pane.traces, font),
        pixels_per_mm=canvas.pixels_per_mm,
        end_time=pane.timeline.end_time,
        usual=pane.rows.placed(canvas, [usual_trace])[0] if usual_trace else None,
    )


def add_surroundings(scene: Scene, timeline: Timeline, marks: Marks, start: AxisTime, end: AxisTime) -> Scene:
    """Add the marks, and the gaps and segments of a span. Returns the same scene."""
    segments = [segment for segment in timeline.segments[1:] if start <= segment.start_time <= end]
    starts = []
    for segment in segments:
        text = f"Segment {segment.number}"
        if len(segments) <= MOST_SEGMENTS_LABELLED and (description := marks.description_of(segment)):
            text += f": {description}"
        starts.append(SegmentStart(segment.start_time, text))
    scene.segments = starts
    scene.marks = marks.all
    scene.gaps = timeline.gaps.touching(start, end)
    return scene


def add_selection(scene: Scene, trace_list: TraceList, selected: Record | None) -> None:
    """Add the selected mark and traces, which belong on the screen only."""
    scene.selected = selected
    scene.selected_traces = trace_list.selected
    scene.onset_traces = _onset_traces(trace_list, selected)


def _onset_traces(trace_list: TraceList, record: Record | None) -> set[str]:
    """The labels of the traces whose channels are all among those where a seizure begins."""
    if not isinstance(record, Seizure) or not record.channels:
        return set()
    onset_channels = {name.casefold() for name in record.channels}
    return {
        trace.label
        for trace in trace_list.ordered
        if all(name.casefold() in onset_channels for name in trace_list.channel_names(trace))
    }


def add_candidates(scene: Scene, worklist: Worklist, start: AxisTime, end: AxisTime) -> None:
    """Add the open findings of a span, which belong on the screen only."""
    boxes = []
    for finding in worklist.open_between(start, end):
        is_current = finding == worklist.current
        text = f"Possible seizure · {', '.join(finding.labels)}"
        if is_current:
            text += " · Y accepts, X rejects"
        boxes.append(CandidateBox(*worklist.span_of(finding), text, is_current))
    scene.candidates = boxes
