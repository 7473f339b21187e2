"""The `medio` command. Exit status: 0 fine, 1 a problem with the recording, 2 wrong usage."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from typing import TypeAlias

from medio.cli import convert_command, info_command, record_commands, rescue_commands
from medio.cli.console import ExitStatus, UsageError, warn
from medio.errors import MedioError
from medio.exchange import FORMATS
from medio.version import VERSION

_Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
_STDIN_HELP = "read the password from the first line of standard input"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="medio", description="Inspect, annotate, convert and repair MED and MEF recordings."
    )
    parser.add_argument("--version", action="version", version=f"medio {VERSION}")
    parser.add_argument("--password-stdin", action="store_true", help=_STDIN_HELP)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _add_info(commands)
    _add_records(commands)
    _add_convert(commands)
    _add_rescue(commands)
    return parser


def _add_command(
    commands: _Commands, name: str, run: Callable[[argparse.Namespace], ExitStatus], summary: str
) -> argparse.ArgumentParser:
    """Add a command with the arguments that all have, and return its parser."""
    command = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
    command.add_argument("path", metavar="PATH", help="the recording")
    # A default here would undo the same flag before the command's name.
    command.add_argument("--password-stdin", action="store_true", default=argparse.SUPPRESS, help=_STDIN_HELP)
    command.set_defaults(run=run)
    return command


def _add_info(commands: _Commands) -> None:
    info = _add_command(commands, "info", info_command.info, "describe a recording and its channels")
    info.add_argument("--json", action="store_true", help="print JSON")
    info.add_argument("--subject", action="store_true", help="also show the subject's name, ID and place")


def _add_records(commands: _Commands) -> None:
    records = commands.add_parser("records", help="list, import, export or restore marks")
    actions = records.add_subparsers(required=True, metavar="ACTION")

    listing = _add_command(actions, "list", record_commands.list_records, "list every record")
    listing.add_argument("--json", action="store_true", help="print JSON")

    summary = "add the marks of a CSV, TSV or JSON file"
    importing = _add_command(actions, "import", record_commands.import_records, summary)
    importing.add_argument("file", metavar="FILE")
    importing.add_argument("--dry-run", action="store_true", help="show what would be added, and write nothing")
    importing.add_argument(
        "--encoding", help="the file's code page, such as cp1250, if it is neither Unicode nor Western"
    )

    summary = "write the marks to a .csv, .tsv or .json file"
    exporting = _add_command(actions, "export", record_commands.export_records, summary)
    exporting.add_argument("file", metavar="FILE")
    exporting.add_argument("--format", choices=FORMATS, help="by default the ending decides, and .tsv means bids")
    exporting.add_argument("--no-date", action="store_true", help="leave the recording's date out of a SzCORE file")
    exporting.add_argument("--overwrite", action="store_true", help="replace the file if it exists")

    summary = "undo every change that medtrace has made to the marks"
    restoring = _add_command(actions, "restore", record_commands.restore_records, summary)
    restoring.add_argument("--yes", action="store_true", help="do not ask first")


def _add_convert(commands: _Commands) -> None:
    summary = "copy a MED, MEF, EDF or BDF recording, or part of it, to MED or EDF+"
    convert = _add_command(commands, "convert", convert_command.convert, summary)
    convert.add_argument("target", metavar="TARGET", help="a new .medd or .edf")
    for name in ("--start", "--end"):
        convert.add_argument(name, metavar="TIME", help="seconds from the start, or a clock time")
    convert.add_argument("--channels", nargs="+", metavar="NAME", help="only these, separated by spaces or commas")
    convert.add_argument("--deidentify", action="store_true", help="leave out names, IDs, places, dates and free text")
    convert.add_argument("--keep-text", action="store_true", help="keep free text in a de-identified copy")
    protection = convert.add_mutually_exclusive_group()
    protection.add_argument("--no-encryption", action="store_true", help="do not give the copy the source's passwords")
    protection.add_argument(
        "--new-password", action="store_true", help="ask for one; with --password-stdin, the next line"
    )
    convert.add_argument("--video", action="store_true", help="copy the video too, which is never encrypted")
    convert.add_argument("--med-version", choices=("1.0", "1.1"), help="1.0 unless the source's passwords need 1.1")
    convert.add_argument("--codec", choices=("PRED2", "RED2", "MBE"), default="PRED2", help="all are lossless")
    convert.add_argument("--parity", action="store_true", help="add parity files, from which damage can be repaired")


def _add_rescue(commands: _Commands) -> None:
    _add_command(commands, "verify", rescue_commands.verify, "check every checksum, index, block and parity file")

    summary = "restore from parity, rebuild indices and close an interrupted recording"
    repair = _add_command(commands, "repair", rescue_commands.repair, summary)
    repair.add_argument("--yes", action="store_true", help="do not ask first")

    summary = "show the level 1 and 2 passwords, given the level 3 password"
    _add_command(commands, "recover", rescue_commands.recover, summary)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parsed = _parser().parse_args(arguments)
    return int(_run(parsed))


def _run(parsed: argparse.Namespace) -> ExitStatus:
    try:
        return parsed.run(parsed)
    except MedioError as error:
        warn(str(error))
        return ExitStatus.PROBLEM
    except UsageError as error:
        warn(str(error))
        return ExitStatus.WRONG_USAGE
    except KeyboardInterrupt:
        return ExitStatus.INTERRUPTED
    except BrokenPipeError:
        # Whoever read the output has had enough. Python flushes it once more on exit, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitStatus.FINE
