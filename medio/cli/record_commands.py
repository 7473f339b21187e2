"""`medio records`: listing, importing, exporting and restoring marks."""

import sys
from argparse import Namespace
from typing import Any

from medio import exchange, timetext
from medio.cli.console import ExitStatus, open_recording, print_json, say, user_agrees, warn
from medio.clock import SECOND
from medio.records import describe
from medio.records.types import Record, Seizure
from medio.session import Session


def list_records(arguments: Namespace) -> ExitStatus:
    with open_recording(arguments) as session:
        if arguments.json:
            print_json([_record_json(record) for record in session.records])
        else:
            for record in session.records:
                say(_record_line(session, record))
        _warn_of_unread_records(session)
        return ExitStatus.PROBLEM if session.store.problems else ExitStatus.FINE


def import_records(arguments: Namespace) -> ExitStatus:
    with open_recording(arguments) as session:
        found = exchange.read_marks(session, arguments.file, encoding=arguments.encoding)
        for record in found.new:
            say(_record_line(session, record))
        if found.new and session.is_encrypted and not session.store.encrypts:
            found.notices.append("This format keeps marks in a MAF file, which is never encrypted.")
        for notice in found.notices:
            print(notice, file=sys.stderr)
        with session.edit() as edit:
            if not arguments.dry_run:
                for record in found.new:
                    edit.add(record)
        outcome = "would be added" if arguments.dry_run else "added"
        print(f"{len(found.new)} {outcome}, {len(found.duplicates)} already present.")
        _warn_of_unread_records(session)
    return ExitStatus.FINE


def export_records(arguments: Namespace) -> ExitStatus:
    with open_recording(arguments) as session:
        count = exchange.export_marks(
            session, arguments.file, arguments.format, with_date=not arguments.no_date, overwrite=arguments.overwrite
        )
        locked = sum(record.locked and not describe.is_housekeeping(record) for record in session.records)
        left_out = f"; {locked} locked and left out" if locked else ""
        print(f"{count} written to {arguments.file}{left_out}.")
        _warn_of_unread_records(session)
    return ExitStatus.FINE


def restore_records(arguments: Namespace) -> ExitStatus:
    with open_recording(arguments) as session:
        restoration = session.store.plan_restore()
        if not restoration:
            print("There is nothing to restore: the marks hold no change that was made with medtrace.")
            return ExitStatus.FINE
        coming = restoration.coming + restoration.recovered
        for verb, records in (("remove", restoration.going), ("bring back", coming)):
            for record in records:
                if not describe.is_housekeeping(record):
                    say(f"{verb:<10} {_record_line(session, record)}")
        print(f"{restoration.summary} The present files are kept in .medtrace/displaced.")
        if not user_agrees(arguments):
            return ExitStatus.PROBLEM
        count = session.store.restore_originals()
        print(f"{count} files restored.")
    return ExitStatus.FINE


def _record_line(session: Session, record: Record) -> str:
    elapsed = (record.time - session.start_time) / SECOND
    when = f"{elapsed:>12.3f} s  {timetext.day_and_time(session.clock, record.time, decimals=3)}"
    length = "" if record.end_time is None else timetext.duration_text(record.end_time - record.time)
    channel = f" [{record.origin.channel}]" if record.origin and record.origin.channel else ""
    return f"{when}  {describe.type_name(record):<12} {length:>12}  {describe.summary(record)}{channel}"


def _record_json(record: Record) -> dict[str, Any]:
    names = ["type", "time", "end_time", "text", "encryption", "locked", "damaged"]
    if isinstance(record, Seizure):
        names += ["channels", "onset_kind", "classification", "reviewer"]
    values = {name: getattr(record, name) for name in names}
    origin = {name: getattr(record.origin, name) for name in ("level", "channel", "segment", "file", "version")}
    return {**values, **origin, "fields": dict(record.fields)}


def _warn_of_unread_records(session: Session) -> None:
    """Say which record files could not be read whole."""
    for problem in session.store.problems:
        warn(problem.message)
