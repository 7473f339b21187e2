"""What the commands share: opening the recording, asking, and printing."""

import json
import math
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any

import medio
from medio import timetext
from medio.clock import SECOND, Clock
from medio.errors import Problem
from medio.session import Session
from medio.support.progress import Progress
from medio.support.terminal import printable, with_password


class ExitStatus(IntEnum):
    FINE = 0
    PROBLEM = 1  # With the recording, or the user declined to go ahead.
    WRONG_USAGE = 2
    INTERRUPTED = 130  # As shells report Ctrl+C.


class UsageError(Exception):
    """The arguments are wrong in a way that the parser cannot see."""


def open_recording(arguments: Namespace) -> Session:
    """The recording that the arguments name. Its password is asked for if it needs one."""
    return with_password(lambda password: medio.open(arguments.path, password), arguments.password_stdin)


def user_agrees(arguments: Namespace) -> bool:
    """Ask whether to go ahead, unless --yes has answered that."""
    if arguments.yes:
        return True
    print("Go ahead? [y/N] ", end="", flush=True)
    if sys.stdin.readline().strip().lower() in ("y", "yes"):
        return True
    print("\nNothing was changed. Answer y, or pass --yes.")
    return False


def say(text: str) -> None:
    """Print text that may come from a file, and so must not steer the terminal."""
    print(printable(text))


def warn(text: str) -> None:
    print(f"medio: {printable(text)}", file=sys.stderr)


def print_json(value: Any) -> None:
    print(json.dumps(_finite(value), indent=1))


def _finite(item: Any) -> Any:
    """A value with None for NaN and the infinities, which JSON lacks."""
    if isinstance(item, dict):
        return {key: _finite(inner) for key, inner in item.items()}
    if isinstance(item, list):
        return [_finite(inner) for inner in item]
    if isinstance(item, float) and not math.isfinite(item):
        return None
    return item


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    from tqdm import tqdm

    with tqdm(total=1.0, desc=title, disable=None, leave=False, bar_format="{l_bar}{bar}| {remaining} left") as bar:

        def advance(fraction: float) -> None:
            bar.update(fraction - bar.n)  # Its result is dropped, since False would cancel the work.

        yield advance


def print_problems(problems: list[Problem], clock: Clock | None) -> None:
    """Print each problem with its channel and times. `clock` is None if the recording does not open."""
    for problem in problems:
        place = "; ".join(_place_of(problem, clock))
        say(f"{problem.message} ({place})" if place else problem.message)


def _place_of(problem: Problem, clock: Clock | None) -> Iterator[str]:
    if problem.channel:
        yield f"channel {problem.channel}"
    if problem.start_time is None or problem.end_time is None:
        return
    span = (problem.start_time, problem.end_time)
    wall_clock = clock or Clock(problem.start_time, None)
    yield " to ".join(timetext.time_of_day(wall_clock, time, decimals=3) for time in span)
    if clock:
        start, end = ((time - clock.start_time) / SECOND for time in span)
        yield f"{start:.3f} to {end:.3f} s from the start"
