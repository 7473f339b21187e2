"""Getting a password at a command line. It is never an argument, where other users could see it."""

import getpass
import sys
from collections.abc import Callable
from typing import TypeVar

from medio.errors import PasswordError

Result = TypeVar("Result")
_TRIES = 3


def read_password(prompt: str, from_stdin: bool) -> str:
    """The next line of the standard input, or else what is typed unseen at a prompt."""
    if from_stdin:
        data = sys.stdin.buffer.readline() if hasattr(sys.stdin, "buffer") else sys.stdin.readline().encode()
        try:
            return data.decode("utf-8-sig").rstrip("\r\n")
        except UnicodeDecodeError:
            return data.decode(sys.stdin.encoding or "latin-1", "replace").rstrip("\r\n")
    if not sys.stdin or not sys.stdin.isatty():
        raise PasswordError("A password is needed. Run this in a terminal, or pass it with --password-stdin.")
    return getpass.getpass(prompt)


def with_password(attempt: Callable[[str | None], Result], from_stdin: bool) -> Result:
    """Call `attempt` without a password, then with those typed, until it raises no PasswordError."""
    if from_stdin:
        return attempt(read_password("", True))
    password = None
    for _ in range(_TRIES):
        try:
            return attempt(password)
        except PasswordError as error:
            hints = "".join(f" Hint for level {level}: {printable(hint)}." for level, hint in error.hints.items())
            if not sys.stdin or not sys.stdin.isatty():
                raise type(error)(f"{error}{hints} Pass it with --password-stdin.", error.hints) from error
            print(f"{error}{hints}", file=sys.stderr)
            password = read_password("Password: ", False)
    return attempt(password)


def printable(text: str) -> str:
    """A recording's text, without what a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
