"""`medio info`: a description of a recording and its channels."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from medio import timetext
from medio.cli.console import ExitStatus, open_recording, print_json, print_problems, say
from medio.session import Session


def info(arguments: Namespace) -> ExitStatus:
    with open_recording(arguments) as session:
        if arguments.json:
            print_json(_as_json(session, arguments.subject))
        else:
            _print_summary(session, arguments.subject)
            _print_channels(session)
            print_problems(session.problems, session.clock)
    return ExitStatus.FINE


def _local_start(session: Session) -> str | None:
    """The date and time of the start. None if the date is not known."""
    if not session.clock.knows_date:
        return None
    return session.clock.local(session.start_time).isoformat(" ", "seconds")


def _as_json(session: Session, shows_subject: bool) -> dict[str, Any]:
    channels = [
        asdict(channel.info) | {"sample_count": channel.sample_count, "runs": [asdict(run) for run in channel.runs]}
        for channel in session.channels
    ]
    return {
        "name": session.name,
        "format": session.format,
        "start_time": session.start_time,
        "end_time": session.end_time,
        "time_offset": session.time_offset,
        "access_level": session.access_level,
        "is_encrypted": session.is_encrypted,
        "local_start": _local_start(session),
        "subject": asdict(session.subject) if session.subject and shows_subject else None,
        "channels": channels,
        "record_count": len(session.records),
        "segments": [asdict(segment) for segment in session.segments],
        "videos": [video.name for video in session.videos],
        "problems": [asdict(problem) for problem in session.problems],
    }


def _subject_text(session: Session, shows_subject: bool) -> str:
    if not session.subject:
        return "locked"
    if not shows_subject:
        return "hidden; --subject shows it"
    return ", ".join(value for value in asdict(session.subject).values() if value)


def _print_summary(session: Session, shows_subject: bool) -> None:
    clock = session.clock
    start = _local_start(session) or timetext.day_and_time(clock, clock.start_time)
    lines = {
        "Recording": f"{session.name} ({session.format})",
        "Start": f"{start} {clock.zone_name(clock.start_time)}",
        "Duration": timetext.duration_text(session.end_time - session.start_time),
        "Access": f"level {session.access_level}" if session.is_encrypted else "not encrypted",
        "Subject": _subject_text(session, shows_subject),
        "Segments": f"{len(session.segments)}, with {len(session.gaps())} gaps",
        "Records": str(len(session.records)),
        "Video": ", ".join(video.name for video in session.videos) or "none",
    }
    for title, text in lines.items():
        say(f"{title:<10} {text}")


def _print_channels(session: Session) -> None:
    width = max(len("Channel"), *(len(channel.name) for channel in session.channels))
    print(f"\n{'Channel':<{width}} {'Rate (Hz)':>12} {'Samples':>12} {'Runs':>5}  One count")
    for channel in session.channels:
        numbers = f"{channel.sampling_rate:>12.8g} {channel.sample_count:>12} {len(channel.runs):>5}"
        scale = f"{channel.units_factor:g} {channel.units}" if channel.units_factor else "unknown"
        say(f"{channel.name:<{width}} {numbers}  {scale}")
