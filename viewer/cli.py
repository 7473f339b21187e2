"""The `medtrace` command. Exit status: 0 fine, 1 a problem with the recording, 2 wrong usage."""

import argparse
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import medio
from medio import MedioError
from medio.toolkit import printable, read_password

DEMO_PICTURE = "medtrace-demo.png"
_DEMO_SEIZURE_SECONDS = "760"


def _number(text: str) -> float:
    try:
        value = 0.0 if text.lower() == "off" else float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not (value == 0 or 1e-3 <= value <= 1e9):
        raise argparse.ArgumentTypeError(f"“{text}” is not 0 or a number from 0.001 up")
    return value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="medtrace", description="Read and annotate MED and MEF recordings.")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("path", nargs="?", metavar="PATH", help="a recording, or a channel or file inside one")
    source.add_argument("--demo", action="store_true", help="open a synthetic recording")
    parser.add_argument("--at", metavar="TIME", help="start there: seconds from the start, or a clock time")
    parser.add_argument(
        "--montage",
        metavar="NAME",
        help="such as LB-18.1, average, bipolar, as-recorded, or a channel as the reference",
    )
    for name, what in (("lff", "low-frequency"), ("hff", "high-frequency"), ("notch", "notch")):
        parser.add_argument(f"--{name}", type=_number, metavar="HZ", help=f"the {what} filter; 0 is off")
    parser.add_argument("--seconds", type=_number, metavar="N", help="the length of a page")
    parser.add_argument(
        "--snapshot", type=Path, metavar="OUT", help="write the page to a .png, .pdf or .csv, without a window"
    )
    parser.add_argument(
        "--candidates",
        type=Path,
        metavar="OUT.tsv",
        help="write possible seizures, without a window; not clinically validated",
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="let either replace a file that is not an earlier result"
    )
    parser.add_argument(
        "--password-stdin", action="store_true", help="read the password from the first line of standard input"
    )
    parser.add_argument("--version", action="version", version=f"medtrace {medio.__version__}")
    return parser


def _has_display() -> bool:
    return sys.platform != "linux" or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    )


def _check_usage(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    if arguments.snapshot and arguments.snapshot.suffix.lower() not in (".png", ".pdf", ".csv"):
        parser.error("--snapshot must end in .png, .pdf or .csv")
    if arguments.seconds == 0:
        parser.error("--seconds must be more than 0")
    if (arguments.snapshot or arguments.candidates) and not (arguments.path or arguments.demo):
        parser.error("name a recording, or use --demo")


def _run(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> int:
    """Qt and the compiler are imported only here, so that `--help` and wrong usage answer at once."""
    wants_window = not (arguments.snapshot or arguments.candidates)
    if wants_window and _has_display():
        from viewer.model.start_options import StartOptions
        from viewer.ui.app.application import run_window

        password = read_password("", True) if arguments.password_stdin else None
        return run_window(arguments.path, arguments.demo, StartOptions.of(arguments), password)
    if wants_window and not arguments.demo:
        if arguments.path:
            medio.locate(arguments.path)  # A wrong path is the likelier mistake, so it is told first.
        raise MedioError("There is no display. Use --snapshot OUT.png to write the page as a picture.")
    if wants_window:
        arguments.snapshot = Path(DEMO_PICTURE).absolute()
        arguments.at = arguments.at or _DEMO_SEIZURE_SECONDS
        print(f"There is no display, so the demo's page is written to {arguments.snapshot}.", flush=True)
    from viewer import without_window

    try:
        without_window.run(arguments)
    except without_window.WrongOptionError as error:
        parser.error(printable(str(error)))
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    _check_usage(parser, arguments)
    try:
        return _run(parser, arguments)
    except MedioError as error:
        print(f"medtrace: {printable(str(error))}", file=sys.stderr)
        return 1
    except ImportError as error:
        # A Python package that is missing is a fault of ours. A compiled one that will not load lacks a library.
        if isinstance(error, ModuleNotFoundError) or not (error.path or "").endswith(".so"):
            raise
        print(
            f"medtrace: Qt lacks a system library ({error}). In the source folder, "
            "`python packaging/bootstrap.py setup` installs it, or says how.",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        return 130
