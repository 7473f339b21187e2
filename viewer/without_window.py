"""What the `medtrace` command does without a window: a snapshot of a page, and the list of candidates."""

import os
import sys
from argparse import Namespace
from pathlib import Path

from tqdm import tqdm

from medio import MedioError
from medio.toolkit import check_free, printable, with_password
from viewer.engine.demo import recording as demo
from viewer.engine.pages.renderer import Renderer
from viewer.model import loading, result_files
from viewer.model.pane.pane import Pane
from viewer.model.start_options import StartOptions
from viewer.model.timeline import Timeline
from viewer.model.user import storage
from viewer.model.user.settings import Settings


class WrongOptionError(MedioError):
    """An option does not suit the recording, which counts as wrong usage."""


def run(arguments: Namespace) -> None:
    for output in filter(None, (arguments.snapshot, arguments.candidates)):
        check_free(output, arguments.overwrite or result_files.is_earlier_result(output))
    pane = _load(arguments).new_pane()
    try:
        StartOptions.of(arguments).apply(pane)
    except MedioError as error:
        raise WrongOptionError(str(error)) from error
    budget, notices = Settings.load().memory_bytes, []
    if arguments.snapshot:
        notices += _write_snapshot(pane, arguments.snapshot, budget)
    if arguments.candidates:
        _write_candidates(pane.timeline, arguments.candidates, budget)
    if pane.timeline.recording.faults:
        notices.append("Part of the signal is damaged or locked, and was left out.")
    for notice in (*notices, *(problem.message for problem in pane.timeline.part.problems)):
        print(printable(notice), file=sys.stderr)


def _load(arguments: Namespace) -> loading.Loaded:
    if arguments.demo:
        return loading.load(demo.ensure_demo(storage.folder("data") / "demo"), demo.PASSWORD)
    return with_password(lambda password: loading.load(arguments.path, password), arguments.password_stdin)


def _write_snapshot(pane: Pane, path: Path, budget: int) -> list[str]:
    """Returns what the user should know about the page."""
    with Renderer(pane.timeline.recording, budget) as renderer:
        if path.suffix.lower() == ".csv":
            result_files.write_table(pane, renderer, path)
        else:
            if sys.platform == "linux":
                os.environ["QT_QPA_PLATFORM"] = "offscreen"
            from viewer.ui.app.application import application
            from viewer.ui.output.snapshot import write_snapshot

            application()
            write_snapshot(pane, renderer, path)
    notices = list(pane.traces.montage.notices)
    if unfiltered := [trace.label for trace in pane.traces.ordered if pane.scales.lacks_a_filter(trace)]:
        notices.append(f"The rate is too low for a filter, which is off for {', '.join(unfiltered)}.")
    return notices


def _write_candidates(timeline: Timeline, path: Path, budget: int) -> None:
    look = "{l_bar}{bar}| {remaining} left"
    with tqdm(total=1.0, desc="Searching", disable=None, leave=False, bar_format=look) as bar:

        def show(fraction: float) -> None:
            bar.update(fraction - bar.n)

        count = result_files.write_candidates(timeline, path, budget, show)
    print(
        f"{count} candidates. They are an aid to navigation, not clinically validated, "
        "and do not replace reading the record."
    )
