"""`medio verify`, `repair` and `recover`: for a recording that may be damaged, or whose passwords are lost."""

from argparse import Namespace
from typing import TYPE_CHECKING

import medio
from medio.cli.console import ExitStatus, print_problems, progress_bar, say, user_agrees
from medio.clock import Clock
from medio.errors import MedioError, Problem
from medio.support.terminal import read_password, with_password

if TYPE_CHECKING:
    from medio.integrity import Repair


def verify(arguments: Namespace) -> ExitStatus:
    def attempt(password: str | None) -> ExitStatus:
        with progress_bar("Verifying") as progress:
            problems = medio.verify(arguments.path, password, progress)
        is_locked = password is None and _clock_of(arguments.path, None) is None
        if is_locked and not problems:
            print("Checksums and parity were checked. With --password-stdin, every block is decoded too.")
        return _report(problems, arguments.path, password)

    return with_password(attempt, arguments.password_stdin)


def repair(arguments: Namespace) -> ExitStatus:
    def attempt(password: str | None) -> "tuple[str | None, Repair]":
        with progress_bar("Examining") as progress:
            return password, medio.plan_repair(arguments.path, password, progress)

    password, plan = with_password(attempt, arguments.password_stdin)
    for line in (*plan.refusals, *plan.steps):
        say(line)
    if plan.steps:
        print("Every file that is replaced is kept in .medtrace/displaced.")
        if not user_agrees(arguments):
            return ExitStatus.PROBLEM
    else:
        print("There is nothing that can be repaired.")
    with progress_bar("Repairing") as progress:
        problems = plan.apply(progress)
    return _report(problems, arguments.path, password)


def recover(arguments: Namespace) -> ExitStatus:
    level_3 = read_password("Level 3 password: ", arguments.password_stdin)
    found = medio.med.recover_passwords(arguments.path, level_3)
    for level, password in found.items():
        print(f"Level {level} password: {password}")
    if not all(password.isascii() for password in found.values()):
        print("MED 1.0 keeps only part of an accented letter. If one looks different, the password works as shown.")
    return ExitStatus.FINE


def _clock_of(path: str, password: str | None) -> Clock | None:
    """A recording's clock. None if it does not open."""
    try:
        with medio.open(path, password) as session:
            return session.clock
    except MedioError:
        return None


def _report(problems: list[Problem], path: str, password: str | None) -> ExitStatus:
    if not problems:
        print("No problems found.")
        return ExitStatus.FINE
    print_problems(problems, _clock_of(path, password))
    noun = "problem" if len(problems) == 1 else "problems"
    print(f"{len(problems)} {noun} found.")
    return ExitStatus.PROBLEM
