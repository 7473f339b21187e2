"""What each `medio` command does and prints."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

import medio
from medio import exchange, timetext
from medio.clock import Clock
from medio.errors import MedioError, PasswordError, Problem
from medio.records import describe
from medio.records.types import Record, Seizure
from medio.session import Session
from medio.support.progress import Progress
from medio.support.terminal import printable, read_password, with_password


class UsageError(Exception):
    pass


def _open(arguments: Namespace) -> Session:
    return with_password(lambda password: medio.open(arguments.path, password), arguments.password_stdin)


def _say(text: str) -> None:
    print(printable(text))


def _print_json(value: Any) -> None:
    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(inner) for key, inner in item.items()}
        if isinstance(item, list):
            return [finite(inner) for inner in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    print(json.dumps(finite(value), indent=1))


@contextmanager
def _progress(title: str) -> Iterator[Progress]:
    from tqdm import tqdm

    with tqdm(total=1.0, desc=title, disable=None, leave=False, bar_format="{l_bar}{bar}| {remaining} left") as bar:
        yield lambda fraction: bar.update(fraction - bar.n) or None


def _agreed(arguments: Namespace) -> bool:
    if not arguments.yes:
        print("Go ahead? [y/N] ", end="", flush=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            print("\nNothing was changed. Answer y, or pass --yes.")
            return False
    return True


def info(arguments: Namespace) -> None:
    with _open(arguments) as session:
        clock = session.clock
        start = clock.local(session.start_time).isoformat(" ", "seconds") if clock.knows_date else None
        subject = asdict(session.subject) if session.subject and arguments.subject else None
        channels = [
            asdict(channel.info) | {"sample_count": channel.sample_count, "runs": list(map(asdict, channel.runs))}
            for channel in session.channels
        ]
        if arguments.json:
            names = ("name", "format", "start_time", "end_time", "time_offset", "access_level", "is_encrypted")
            return _print_json(
                {name: getattr(session, name) for name in names}
                | {"local_start": start, "subject": subject, "channels": channels, "record_count": len(session.records)}
                | {"segments": list(map(asdict, session.segments)), "videos": [video.name for video in session.videos]}
                | {"problems": list(map(asdict, session.problems))}
            )
        lines = {
            "Recording": f"{session.name} ({session.format})",
            "Start": f"{start or timetext.day_and_time(clock, clock.start_time)} {clock.zone_name(clock.start_time)}",
            "Duration": timetext.duration_text(session.end_time - session.start_time),
            "Access": f"level {session.access_level}" if session.is_encrypted else "not encrypted",
            "Subject": ", ".join(filter(None, subject.values()))
            if subject
            else "hidden; --subject shows it"
            if session.subject
            else "locked",
            "Segments": f"{len(session.segments)}, with {len(session.gaps())} gaps",
            "Records": str(len(session.records)),
            "Video": ", ".join(video.name for video in session.videos) or "none",
        }
        for title, text in lines.items():
            _say(f"{title:<10} {text}")
        width = max(7, *(len(channel.name) for channel in session.channels))
        print(f"\n{'Channel':<{width}} {'Rate (Hz)':>12} {'Samples':>12} {'Runs':>5}  One count")
        for each in session.channels:
            scale = f"{each.units_factor:g} {each.units}" if each.units_factor else "unknown"
            _say(
                f"{each.name:<{width}} {each.sampling_rate:>12.8g} {each.sample_count:>12} {len(each.runs):>5}  {scale}"
            )
        _print_problems(session.problems, clock)
        return None


def _record_line(session: Session, record: Record) -> str:
    length = "" if record.end_time is None else timetext.duration_text(record.end_time - record.time)
    channel = f" [{record.origin.channel}]" if record.origin and record.origin.channel else ""
    when = (
        f"{(record.time - session.start_time) / 1e6:>12.3f} s  {timetext.day_and_time(session.clock, record.time, 3)}"
    )
    return f"{when}  {describe.type_name(record):<12} {length:>12}  {describe.summary(record)}{channel}"


def _record_json(record: Record) -> dict[str, Any]:
    names = ["type", "time", "end_time", "text", "encryption", "locked", "damaged"]
    names += ["channels", "onset_kind", "classification", "reviewer"] if isinstance(record, Seizure) else []
    origin = {name: getattr(record.origin, name) for name in ("level", "channel", "segment", "file", "version")}
    return {name: getattr(record, name) for name in names} | origin | {"fields": dict(record.fields)}


def list_records(arguments: Namespace) -> int:
    with _open(arguments) as session:
        if arguments.json:
            _print_json([_record_json(record) for record in session.records])
        for record in () if arguments.json else session.records:
            _say(_record_line(session, record))
        return _warn_of_unread_records(session)


def _warn_of_unread_records(session: Session) -> int:
    """Say which record files could not be read whole. Returns 1 if there are any."""
    for problem in session.store.problems:
        print(f"medio: {printable(problem.message)}", file=sys.stderr)
    return int(bool(session.store.problems))


def import_records(arguments: Namespace) -> None:
    with _open(arguments) as session:
        found = exchange.read_marks(session, arguments.file, encoding=arguments.encoding)
        for record in found.new:
            _say(_record_line(session, record))
        if found.new and session.is_encrypted and not session.store.encrypts:
            found.notices.append("This format keeps marks in a MAF file, which is never encrypted.")
        for notice in found.notices:
            print(notice, file=sys.stderr)
        with session.edit() as edit:
            for record in () if arguments.dry_run else found.new:
                edit.add(record)
        print(f"{len(found.new)} {'would be ' * arguments.dry_run}added, {len(found.duplicates)} already present.")
        _warn_of_unread_records(session)


def export_records(arguments: Namespace) -> None:
    with _open(arguments) as session:
        count = exchange.export_marks(
            session, arguments.file, arguments.format, with_date=not arguments.no_date, overwrite=arguments.overwrite
        )
        locked = sum(record.locked and not describe.is_housekeeping(record) for record in session.records)
        print(f"{count} written to {arguments.file}" + (f"; {locked} locked and left out." if locked else "."))
        _warn_of_unread_records(session)


def restore_records(arguments: Namespace) -> int:
    with _open(arguments) as session:
        restoration = session.store.plan_restore()
        if not restoration:
            print("medtrace has not changed this recording's marks.")
            return 0
        for verb, records in (("remove", restoration.going), ("bring back", restoration.coming)):
            for record in records:
                if not describe.is_housekeeping(record):
                    _say(f"{verb:<10} {_record_line(session, record)}")
        print(f"{restoration.summary} The present files are kept in .medtrace/displaced.")
        if not _agreed(arguments):
            return 1
        print(f"{session.store.restore_originals()} files restored.")
        return 0


def convert(arguments: Namespace) -> None:
    from medio.conversion import open_source

    if not arguments.target.lower().rstrip("/\\").endswith((".medd", ".edf")):
        raise UsageError(f"{arguments.target} must end in .medd or .edf.")
    only_new = arguments.new_password and arguments.password_stdin and not _needs_password(arguments.path, open_source)
    with with_password(
        lambda password: open_source(arguments.path, password), arguments.password_stdin and not only_new
    ) as session:
        try:
            start, end = (
                text and timetext.parse_time(text, session.clock, session.end_time)
                for text in (arguments.start, arguments.end)
            )
        except MedioError as error:
            raise UsageError(str(error)) from error
        names = {channel.name for channel in session.channels}
        channels = arguments.channels and [
            part.strip()
            for word in arguments.channels
            for part in ([word] if word in names else word.split(","))
            if part.strip()
        ]
        with _progress("Converting") as progress:
            notices = medio.convert(
                session,
                arguments.target,
                progress=progress,
                start_time=start,
                end_time=end,
                channels=channels,
                deidentify=arguments.deidentify,
                keep_text=arguments.keep_text,
                keep_encryption=not arguments.no_encryption,
                passwords=medio.med.Passwords(_new_password(arguments)) if arguments.new_password else None,
                video=arguments.video,
                version=arguments.med_version,
                compression=medio.med.Compression(arguments.codec),
                parity=arguments.parity,
            )
    for line in (*notices, f"Wrote {arguments.target}."):
        _say(line)


def _needs_password(path: str, opener: Any) -> bool:
    with suppress(PasswordError), opener(path) as session:
        return session.is_encrypted
    return True


def _new_password(arguments: Namespace) -> str:
    password = read_password("Password for the copy: ", arguments.password_stdin)
    if not arguments.password_stdin and password != read_password("The same again: ", False):
        raise UsageError("The two passwords differ.")
    return password


def _print_problems(problems: list[Problem], clock: Clock | None) -> None:
    for problem in problems:
        where = [f"channel {problem.channel}"] if problem.channel else []
        if problem.start_time is not None and problem.end_time is not None:
            known = clock or Clock(problem.start_time, None)
            span = (problem.start_time, problem.end_time)
            where.append(" to ".join(timetext.time_of_day(known, time, 3) for time in span))
            if clock:
                where.append(
                    " to ".join(f"{(time - clock.start_time) / 1e6:.3f}" for time in span) + " s from the start"
                )
        _say(problem.message + (f" ({'; '.join(where)})" if where else ""))


def _clock_of(path: str, password: str | None) -> Clock | None:
    with suppress(MedioError), medio.open(path, password) as session:
        return session.clock
    return None


def _report(problems: list[Problem], path: str, password: str | None) -> int:
    _print_problems(problems, _clock_of(path, password) if problems else None)
    print(f"{len(problems)} problem{'s' * (len(problems) > 1)} found." if problems else "No problems found.")
    return int(bool(problems))


def verify(arguments: Namespace) -> int:
    def attempt(password: str | None) -> int:
        with _progress("Verifying") as progress:
            problems = medio.verify(arguments.path, password, progress)
        if password is None and _clock_of(arguments.path, None) is None and not problems:
            print("Checksums and parity were checked. With --password-stdin, every block is decoded too.")
        return _report(problems, arguments.path, password)

    return with_password(attempt, arguments.password_stdin)


def repair(arguments: Namespace) -> int:
    def attempt(password: str | None) -> tuple[str | None, Any]:
        with _progress("Examining") as progress:
            return password, medio.plan_repair(arguments.path, password, progress)

    password, plan = with_password(attempt, arguments.password_stdin)
    for line in (*plan.refusals, *plan.steps):
        _say(line)
    print(
        "Every file that is replaced is kept in .medtrace/displaced."
        if plan.steps
        else "There is nothing that can be repaired."
    )
    if plan.steps and not _agreed(arguments):
        return 1
    with _progress("Repairing") as progress:
        problems = plan.apply(progress)
    return _report(problems, arguments.path, password)


def recover(arguments: Namespace) -> None:
    found = medio.med.recover_passwords(arguments.path, read_password("Level 3 password: ", arguments.password_stdin))
    for level, password in found.items():
        print(f"Level {level} password: {password}")
    if not "".join(found.values()).isascii():
        print("MED 1.0 keeps only part of an accented letter. If one looks different, the password works as shown.")
