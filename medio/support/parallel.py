"""Work spread over threads. Kernels and file reads release the GIL, so this uses every core."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_CORES = 8
_MOST_HELPERS = 32


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


CORES = min(_MOST_CORES, _usable_cores())


@cache
def _helpers() -> Executor:
    """The shared threads, made as needed. They are kept, since starting them would add a fifth to a short read."""
    return ThreadPoolExecutor(_MOST_HELPERS, "medio")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_helpers.cache_clear)


def each(
    work: Callable[[Item], Result], items: Sequence[Item], threads: int = CORES, helpers: Executor | None = None
) -> list[Result]:
    """The result of `work` for each item, in order.

    The caller is one of the threads, and each takes the next item when it is free. After an error no more are begun.
    That of the earliest item is raised, once all work has stopped.
    """
    if len(items) < 2 or threads < 2:
        return [work(item) for item in items]
    waiting = deque(enumerate(items))
    results: dict[int, Result] = {}
    errors: dict[int, Exception] = {}

    def take() -> None:
        while not errors:
            try:
                place, item = waiting.popleft()
            except IndexError:
                return
            try:
                results[place] = work(item)
            except Exception as error:
                errors[place] = error

    others = [(helpers or _helpers()).submit(take) for _ in range(1, min(threads, len(items)))]
    try:
        take()
    finally:
        waiting.clear()
        wait([other for other in others if not other.cancel()])
    try:
        if errors:
            raise errors[min(errors)]
    finally:
        errors.clear()  # An error's frames refer to it, and the cycle would keep their arrays.
    return [results[place] for place in range(len(items))]
