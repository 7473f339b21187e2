"""Going through the seizure candidates."""

from functools import partial

from medio import MedioError
from medio.clock import SECOND
from viewer.engine.times import AxisTime
from viewer.model.marks.marks import UndoStep
from viewer.ui.commands.command_group import CommandGroup, Workspace
from viewer.ui.commands.mark_commands import MarkCommands

_SHORTEST_SEARCHABLE = 300 * SECOND


class CandidateCommands(CommandGroup):
    def __init__(self, workspace: Workspace, marking: MarkCommands) -> None:
        super().__init__(workspace)
        self._marking, self._worklist, self._pane = marking, self.review.worklist, self.review.pane
        self._visited: tuple[AxisTime, AxisTime] | None = None  # The onset last gone to, and the start of its page.
        self.bind_both_ways({"go_to_candidate": self._go_to_candidate})
        self.bind(
            {
                "accept_candidate": self._accept,
                "reject_candidate": self._reject,
                "pause_survey": self.review.background.set_paused,
            }
        )
        self._worklist.changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        for name in ("accept_candidate", "reject_candidate"):
            self.actions.allow_if(name, self._worklist.current, "Press C to go to a candidate first")

    def _go_to_candidate(self, direction: int) -> None:
        worklist, paging = self._worklist, self._pane.paging
        here = self._visited[0] if self._visited and self._visited[1] == paging.start else paging.start
        found = worklist.neighbour(here, direction)
        if not found:
            raise MedioError(self._why_there_is_none(direction))
        onset, _ = worklist.span_of(found)
        self._pane.rows.reveal(found.labels)
        paging.show(onset)
        worklist.set_current(found)
        self._visited = onset, paging.start
        self.say(
            f"Candidate ranked {worklist.rank_of(found)} of {len(worklist.open)}, {found.remark}. A navigation aid, "
            "not clinically validated: read the record."
        )

    def _why_there_is_none(self, direction: int) -> str:
        background, text = self.review.background, "There is no candidate"
        if self._worklist.open:
            text = f"There is no {'later' if direction > 0 else 'earlier'} candidate"
        text += "." if background.is_complete else f" so far; {background.percent}% has been searched."
        if self.review.timeline.length < _SHORTEST_SEARCHABLE:
            text += " The search needs some minutes of background."
        return text

    def _accept(self) -> None:
        if finding := self._worklist.current:
            searched = self.review.background.searched_labels
            seizure = self._marking.signed(self._worklist.as_seizure(finding, searched))
            advice = "Marked as a seizure, with the detector's times and channels: check them. Enter classifies it."
            self._marking.change("accepted candidate", [(None, seizure)], advice)

    def _reject(self) -> None:
        if finding := self._worklist.current:
            reject = partial(self._worklist.reject, finding)
            take_back = partial(self._worklist.take_back_rejection, finding)
            self.review.marks.perform(UndoStep("rejection", reject, take_back))
            self.say("Rejected. Ctrl+Z brings it back.")
