"""The `medio` command. Exit status: 0 fine, 1 a problem with the recording, 2 wrong usage."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from medio.cli import commands
from medio.errors import MedioError
from medio.exchange import FORMATS
from medio.support.terminal import printable
from medio.version import VERSION


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="medio", description="Inspect, annotate, convert and repair MED and MEF recordings."
    )
    parser.add_argument("--version", action="version", version=f"medio {VERSION}")
    stdin_help = "read the password from the first line of standard input"
    parser.add_argument("--password-stdin", action="store_true", help=stdin_help)
    top = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(
        group: "argparse._SubParsersAction[argparse.ArgumentParser]", name: str, run: object, summary: str
    ) -> argparse.ArgumentParser:
        made = group.add_parser(name, help=summary, description=summary.capitalize() + ".")
        made.add_argument("path", metavar="PATH", help="the recording")
        made.add_argument("--password-stdin", action="store_true", default=argparse.SUPPRESS, help=stdin_help)
        made.set_defaults(run=run)
        return made

    info = command(top, "info", commands.info, "describe a recording and its channels")
    info.add_argument("--json", action="store_true", help="print JSON")
    info.add_argument("--subject", action="store_true", help="also show the subject's name, ID and place")

    records = top.add_parser("records", help="list, import, export or restore marks").add_subparsers(
        required=True, metavar="ACTION"
    )
    command(records, "list", commands.list_records, "list every record").add_argument(
        "--json", action="store_true", help="print JSON"
    )
    importing = command(records, "import", commands.import_records, "add the marks of a CSV, TSV or JSON file")
    importing.add_argument("file", metavar="FILE")
    importing.add_argument("--dry-run", action="store_true", help="show what would be added, and write nothing")
    importing.add_argument(
        "--encoding", help="the file's code page, such as cp1250, if it is neither Unicode nor Western"
    )
    exporting = command(records, "export", commands.export_records, "write the marks to a .csv, .tsv or .json file")
    exporting.add_argument("file", metavar="FILE")
    exporting.add_argument("--format", choices=FORMATS, help="by default the ending decides, and .tsv means bids")
    exporting.add_argument("--no-date", action="store_true", help="leave the recording's date out of a SzCORE file")
    exporting.add_argument("--overwrite", action="store_true", help="replace the file if it exists")
    restoring = command(
        records, "restore", commands.restore_records, "undo every change that medtrace has made to the marks"
    )
    restoring.add_argument("--yes", action="store_true", help="do not ask first")

    convert = command(
        top, "convert", commands.convert, "copy a MED, MEF, EDF or BDF recording, or part of it, to MED or EDF+"
    )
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

    command(top, "verify", commands.verify, "check every checksum, index, block and parity file")
    repair = command(
        top, "repair", commands.repair, "restore from parity, rebuild indices and close an interrupted recording"
    )
    repair.add_argument("--yes", action="store_true", help="do not ask first")
    command(top, "recover", commands.recover, "show the level 1 and 2 passwords, given the level 3 password")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    parsed = _parser().parse_args(arguments)
    try:
        return parsed.run(parsed) or 0
    except (MedioError, commands.UsageError) as error:
        print(f"medio: {printable(str(error))}", file=sys.stderr)
        return 1 if isinstance(error, MedioError) else 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
