"""`medio convert`: copying a recording, or part of one, to MED or EDF+."""

from argparse import Namespace

import medio
from medio import timetext
from medio.cli.console import ExitStatus, UsageError, progress_bar, say
from medio.errors import MedioError, PasswordError
from medio.session import Session
from medio.support.terminal import read_password, with_password


def convert(arguments: Namespace) -> ExitStatus:
    if not arguments.target.lower().rstrip("/\\").endswith((".medd", ".edf")):
        raise UsageError(f"{arguments.target} must end in .medd or .edf.")
    with _open_with_password(arguments) as session:
        start = _time_of(arguments.start, session)
        end = _time_of(arguments.end, session)
        channels = _channel_names(arguments.channels, session) if arguments.channels else None
        with progress_bar("Converting") as progress:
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
    for notice in notices:
        say(notice)
    say(f"Wrote {arguments.target}.")
    return ExitStatus.FINE


def _open_source(path: str, password: str | None) -> Session:
    from medio.conversion import open_source  # It loads the compiler, which --help must not wait for.

    return open_source(path, password)


def _open_with_password(arguments: Namespace) -> Session:
    from_stdin = arguments.password_stdin
    if from_stdin and arguments.new_password and not _needs_password(arguments.path):
        from_stdin = False  # The first line is the copy's password.
    return with_password(lambda password: _open_source(arguments.path, password), from_stdin)


def _needs_password(path: str) -> bool:
    try:
        with _open_source(path, None) as session:
            return session.is_encrypted
    except PasswordError:
        return True


def _time_of(text: str | None, session: Session) -> int | None:
    if text is None:
        return None
    try:
        return timetext.parse_time(text, session.clock, session.end_time)
    except MedioError as error:
        raise UsageError(str(error)) from error


def _channel_names(words: list[str], session: Session) -> list[str]:
    """The names that the words list. Commas separate names, except within a channel's own."""
    known = {channel.name for channel in session.channels}
    names = []
    for word in words:
        parts = [word] if word in known else word.split(",")
        names += [part.strip() for part in parts if part.strip()]
    return names


def _new_password(arguments: Namespace) -> str:
    password = read_password("Password for the copy: ", arguments.password_stdin)
    if not arguments.password_stdin and password != read_password("The same again: ", False):
        raise UsageError("The two passwords differ.")
    return password
