"""From the model to what the page painter needs."""

from PySide6.QtGui import QFont, QFontInfo, QFontMetricsF, QGuiApplication

from medio import Seizure
from viewer.model.review import Review
from viewer.model.view import Canvas, View
from viewer.ui.traces.page_painter import Scene
from viewer.model.time_axis import TimeAxis
from viewer.ui.widgets.theme import Theme


def label_font(pixels: int | None = None) -> QFont:
    """Sized in pixels, so that it is the same on a screen, in a picture and on paper."""
    font = QGuiApplication.font()
    font.setPixelSize(pixels or min(max(QFontInfo(font).pixelSize(), 12), 14))
    return font


def axis_of(view: View) -> TimeAxis:
    return TimeAxis(view.session.clock, view.time_mode)


def gutter_for(view: View, font: QFont) -> int:
    metrics = QFontMetricsF(font)
    longest = sorted((trace.label for trace in view.ordered), key=len)[-4:]
    return int(min(200, max(map(metrics.horizontalAdvance, ["28 May 2028", *longest])) + 14))


def plain_scene(view: View, theme: Theme, canvas: Canvas, font: QFont) -> Scene:
    usual = view.rows_for(canvas, [view.usual_trace])[0] if view.usual_trace else None
    return Scene(theme, font, axis_of(view), gutter_for(view, font), canvas.pixels_per_mm, view.session.end_time, usual)


def add_surroundings(scene: Scene, review: Review, start: int, end: int) -> Scene:
    """Marks, gaps and segments."""
    scene.marks, scene.gaps = review.marks.all, review.view.gaps.touching(start, end)
    shown = [each for each in review.segments[1:] if start <= each.start_time <= end]
    texts = (review.marks.description_of(each) if len(shown) <= 12 else "" for each in shown)
    scene.segments = [
        (each.start_time, f"Segment {each.number}" + f": {text}" * bool(text))
        for each, text in zip(shown, texts, strict=True)
    ]
    return scene


def add_working_state(scene: Scene, review: Review, start: int, end: int) -> Scene:
    """Selections and candidates, which belong on the screen only."""
    view, candidates = review.view, review.candidates
    scene.selected, scene.selected_traces = review.marks.selected, view.selected
    if isinstance(scene.selected, Seizure) and (channels := {name.casefold() for name in scene.selected.channels}):
        scene.onset_traces = {
            each.label for each in view.ordered if {name.casefold() for name in view.channel_names(each)} <= channels
        }
    spans = ((*candidates.span_of(each), each) for each in candidates.open)
    scene.candidates = [
        (
            begin,
            stop,
            f"Possible seizure · {', '.join(candidates.labels_of(each))}"
            + " · Y accepts, X rejects" * (each is candidates.current),
            each is candidates.current,
        )
        for begin, stop, each in spans
        if begin < end and stop > start
    ]
    scene.unread_text = "Not read yet: the background pass is paused" if review.survey.is_paused else "Reading…"
    return scene
