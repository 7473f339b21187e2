"""Every command, once. Menus, keys, tooltips and the key sheet are made from this table."""

import sys
from typing import NamedTuple

from PySide6.QtGui import QKeySequence

# Qt's Ctrl is the Cmd key and its Meta is Control. macOS keeps these for itself.
_ON_A_MAC = {"Ctrl+,": "Meta+,", "Ctrl+.": "Meta+.", "Ctrl+M": "Meta+M", "F11": "Ctrl+Meta+F"}


class Command(NamedTuple):
    """`name` is only its ID, by which a group of commands binds it and a button finds it."""

    name: str
    text: str
    keys: str = ""  # separated by spaces
    tip: str = ""
    toggles: bool = False

    @property
    def shortcuts(self) -> list[QKeySequence]:
        changes = _ON_A_MAC if sys.platform == "darwin" else {}
        return [QKeySequence(changes.get(keys, keys)) for keys in self.keys.split()]


# None is a separator.
MENUS: dict[str, list[Command | None]] = {
    "&File": [
        Command("choose_recording", "Open…", "Ctrl+O", "Open a MED or MEF recording, or convert an EDF file"),
        Command("choose_folder", "Open folder…", "Ctrl+Shift+O", "Open a folder of MEF 2 files"),
        Command("open_demo", "Open the demo", tip="Synthetic EEG with two seizures"),
        Command("close_recording", "Close", "Ctrl+W", "Close the recording"),
        None,
        Command(
            "show_details", "Recording details…", "Ctrl+I", "Format, times and channels, and the subject on request"
        ),
        Command(
            "enter_password", "Enter level 2 password…", "Ctrl+U", "Unlock the identity, the date and level 2 marks"
        ),
        Command("lock", "Lock", "Ctrl+L", "Blank the window and forget the password"),
        None,
        Command(
            "export_recording",
            "Export recording…",
            "Ctrl+E",
            "Copy all or part to MED or EDF+, de-identified if wanted",
        ),
        Command("save_page", "Save page as picture or PDF…", "Ctrl+Shift+S", "A PDF is at true scale"),
        Command("copy_page", "Copy page", "Ctrl+C", "Put a picture of the page on the clipboard"),
        Command("print_page", "Print page…", "Ctrl+P", "At true scale, on as many sheets as it takes"),
        Command("make_report", "Seizure report…", "Ctrl+R", "A PDF of the seizures, the trends and each onset"),
        None,
        Command("edit_preferences", "Preferences…", "Ctrl+Shift+P", "Your name, quick labels, privacy and memory"),
        Command("quit", "Quit", "Ctrl+Q", "Marks are saved already"),
    ],
    "&Marks": [
        Command("undo", "Undo", "Ctrl+Z", "Take back the last change"),
        Command("redo", "Redo", "Ctrl+Shift+Z Ctrl+Y", "Make it again"),
        None,
        Command("mark_onset", "Seizure onset here", "S", "At the pointer. Or drag across the traces"),
        Command("mark_end", "End here", "E", "End the open seizure, or the selected mark, at the pointer"),
        Command("add_note", "Note here…", "N", "At the pointer. Shift and a drag make a note over a span"),
        Command("add_span", "Name this page as a span…", "Shift+N", "Store a named stretch of time"),
        Command(
            "describe_segment", "Describe this segment…", "D", "Edit the description of the segment at the pointer"
        ),
        None,
        Command("edit_mark", "Edit selected mark…", "Return Enter", "Type, onset channels, times and text"),
        Command(
            "use_selected_traces",
            "Selected traces are onset channels",
            "O",
            "Or Ctrl+click a trace while a seizure is selected",
        ),
        Command("delete_mark", "Delete selected mark", "Del Backspace", "Undo brings it back"),
        Command("clip_mark", "Clip selected mark…", "K", "Copy it, with margins, to a new recording"),
        None,
        Command("nudge_onset:-1", "Onset earlier", ","),
        Command("nudge_onset:1", "Onset later", "."),
        Command("nudge_end:-1", "End earlier", "<"),
        Command("nudge_end:1", "End later", ">"),
        Command("nudge_mark:-1", "Whole mark earlier", "Ctrl+,"),
        Command("nudge_mark:1", "Whole mark later", "Ctrl+."),
        None,
        Command("import_marks", "Import marks…", tip="From CSV, BIDS, SzCORE or JSON, with a preview"),
        Command("export_marks", "Export marks…", tip="To CSV, BIDS, SzCORE or JSON"),
        Command("review_unsaved", "Changes that are not saved…", tip="Choose between two versions, retry or discard"),
        Command("restore_marks", "Restore the original marks…", tip="Undo every change that was made with medtrace"),
    ],
    "&Go": [
        Command("page:1", "Next page", "Right PgDown"),
        Command("page:-1", "Previous page", "Left PgUp"),
        Command(
            "step:1", "One second on", "Shift+Right Alt+Right", "A tenth of a page when that is very long or short"
        ),
        Command("step:-1", "One second back", "Shift+Left Alt+Left"),
        Command("go_to_start", "Start", "Home"),
        Command("go_to_end", "End", "End"),
        Command("go_to_time", "Go to time…", "G Ctrl+G", "A clock time, a day and time, or an elapsed time"),
        None,
        Command("go_to_mark:1", "Next mark", "]"),
        Command("go_to_mark:-1", "Previous mark", "["),
        Command("go_to_gap:1", "Next gap", "}"),
        Command("go_to_gap:-1", "Previous gap", "{"),
        Command("go_to_segment:1", "Next segment", "Ctrl+]"),
        Command("go_to_segment:-1", "Previous segment", "Ctrl+["),
        None,
        Command("auto_page", "Page automatically", "Space", toggles=True),
        Command("change_pace:1", "Page faster", "F"),
        Command("change_pace:-1", "Page slower", "Shift+F"),
        Command("skip_gaps", "Skip over gaps", tip="Paging passes pages that have no signal", toggles=True),
        Command("stay_at_end", "Stay at the end", "Ctrl+End", "Follow a recording that is still being written", True),
    ],
    "&View": [
        Command("step_gain:1", "Larger traces", "Up", "Of the selected traces, if there are any"),
        Command("step_gain:-1", "Smaller traces", "Down"),
        Command("autoscale", "Autoscale", "A", "Fit the traces to their rows"),
        Command("negative_up", "Negative up", toggles=True),
        None,
        Command("zoom:1", "Zoom in", "+ =", "Or Ctrl and the wheel"),
        Command("zoom:-1", "Zoom out", "-"),
        Command("show_whole", "Whole recording", "W", "Again to go back"),
        Command("standard_speed", "30 mm/s", "0"),
        None,
        Command("toggle_notch", "Notch filter", "H", "At the mains frequency", True),
        Command(
            "zero_phase", "Zero-phase filters", tip="No delay, but a sharp onset is smeared backwards", toggles=True
        ),
        None,
        Command("time_mode:clock", "Clock time", toggles=True),
        Command("time_mode:day", "Day number and time", toggles=True),
        Command("time_mode:elapsed", "Elapsed time", toggles=True),
        None,
        Command("dark_theme", "Dark theme", toggles=True),
        Command("calibrate", "Calibrate this screen…", tip="Make its millimetres real ones"),
        Command("full_screen", "Full screen", "F11", toggles=True),
    ],
    "&Channels": [
        Command("switch_montage:1", "Next montage", "M"),
        Command("switch_montage:-1", "Previous montage", "Shift+M"),
        Command("choose_reference", "Reference to a channel…"),
        Command("edit_montages", "Montage editor…", "Ctrl+M", "Build, colour, save and share your own"),
        None,
        Command("show_channels", "Channel list", "Ctrl+F", "Search, hide, reorder and mark as bad", True),
        Command("scroll_rows:1", "Scroll down", "Shift+Down", "Or the wheel over the labels"),
        Command("scroll_rows:-1", "Scroll up", "Shift+Up"),
        Command("change_rows:1", "More traces on the page", "Ctrl+Down"),
        Command("change_rows:-1", "Fewer traces on the page", "Ctrl+Up"),
        Command("pin_ecg", "Pin the ECG", tip="Keep it in view while the others scroll", toggles=True),
        None,
        Command("hide_traces", "Hide selected traces", "Ctrl+Shift+H", "Click a label to select its trace"),
        Command("show_all_traces", "Show all traces"),
        Command("toggle_bad", "Mark selected traces as bad or good", "B", "Bad channels stay out of the average"),
        Command("deselect", "Select nothing", "Esc"),
    ],
    "&Tools": [
        Command("show_marks", "Marks", "L", "The list of marks and other records", True),
        Command("show_trends", "Trends", "T", "Spectrogram, aEEG, asymmetry and line length", True),
        Command("measure", "Measure", "R", "Drag along a trace for duration, amplitude, frequency and spectrum", True),
        Command("compare_seizures", "Seizures side by side…", "Ctrl+B", "Aligned at their onsets"),
        Command("show_problems", "Problems", tip="Damage that was found; verify and repair", toggles=True),
        None,
        Command("go_to_candidate:1", "Next candidate", "C", "A possible seizure. Not clinically validated"),
        Command("go_to_candidate:-1", "Previous candidate", "Shift+C"),
        Command("accept_candidate", "Accept candidate", "Y", "Make it a seizure mark"),
        Command("reject_candidate", "Reject candidate", "X", "It is not offered again"),
        Command("pause_survey", "Pause the background pass", toggles=True),
        None,
        Command("show_video", "Video", "V", "The patient's video at the cursor", True),
        Command("play", "Play video", "P", toggles=True),
        Command("step_frame:1", "Next frame", "Ctrl+Right"),
        Command("step_frame:-1", "Previous frame", "Ctrl+Left"),
    ],
    "&Help": [Command("show_keys", "Keys", "? F1", "Every key on one sheet"), Command("about", "About medtrace")],
}
QUICK_NOTES = [
    Command(f"quick_note:{number}", f"Quick label {number}", str(number), "Add this note at the pointer")
    for number in range(1, 10)
]
# The menus of a right click, in groups. A command that is refused at that moment is left out.
TRACE_MENU = (
    ("edit_mark", "clip_mark", "delete_mark"),
    ("mark_onset", "mark_end", "add_note"),
    ("accept_candidate", "reject_candidate"),
    ("copy_page",),
)
LABEL_MENU = (
    ("step_gain:1", "step_gain:-1", "autoscale"),
    ("hide_traces", "show_all_traces", "toggle_bad", "use_selected_traces"),
    ("deselect",),
)
_MOUSE = [
    ("Drag", "Mark a seizure"),
    ("Shift+drag", "Note over a span"),
    ("Ctrl+click", "Pick an onset channel"),
    ("Wheel", "Scroll in time"),
    ("Ctrl+wheel", "Zoom"),
]
_KEY_NAMES = {"Right": "→", "Left": "←", "Up": "↑", "Down": "↓", "Return": "Enter"}


def key_rows() -> dict[str, list[tuple[str, str]]]:
    """For the key sheet: under each heading, every command's first key as this system writes it, and what it does."""
    rows = {}
    for title, commands in MENUS.items():
        with_keys = (command for command in commands if command and command.keys)
        rows[title.replace("&", "")] = [(_first_key(each), each.text.rstrip("…")) for each in with_keys]
    rows["Marks"].append(("1 to 9", "Quick label"))
    rows["Mouse"] = _MOUSE
    return {heading: rows[heading] for heading in ("Go", "Mouse", "Marks", "Channels", "View", "Tools", "File", "Help")}


def _first_key(command: Command) -> str:
    native = command.shortcuts[0].toString(QKeySequence.SequenceFormat.NativeText)
    return "+".join(_KEY_NAMES.get(part, part) for part in native.split("+"))
