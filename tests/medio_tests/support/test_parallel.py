"""Work spread over threads."""

import gc
import multiprocessing
import threading
import weakref
from contextlib import suppress

import numpy as np
import pytest

from medio.support import parallel


def test_results_keep_their_order_also_when_calls_nest_beyond_the_helpers():
    found = parallel.each(lambda row: parallel.each(lambda column: (row, column), range(40), 40), range(40), 40)
    assert found == [[(row, column) for column in range(40)] for row in range(40)]


def test_the_earliest_error_is_raised_and_no_more_work_begins():
    both = threading.Barrier(2, timeout=60)
    second_failing = threading.Event()
    begun = []

    def work(item):
        begun.append(item)
        both.wait()
        if item == 0:
            second_failing.wait(60)
        else:
            second_failing.set()
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"):
        parallel.each(work, range(100), 2)
    assert sorted(begun) == [0, 1]


def test_failed_work_lets_go_of_its_arrays_at_once():
    both, made = threading.Barrier(2, timeout=60), []

    def work(_):
        array = np.zeros(1)
        made.append(weakref.ref(array))
        both.wait()
        raise ValueError(len(array))

    gc.disable()
    try:
        with suppress(ValueError):
            parallel.each(work, range(2), 2)
        assert [each() for each in made] == [None, None]
    finally:
        gc.enable()


def meet():
    both = threading.Barrier(2, timeout=30)
    parallel.each(lambda _: both.wait(), range(2), 2)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="forks")
def test_a_forked_process_gets_helpers_of_its_own():
    meet()
    child = multiprocessing.get_context("fork").Process(target=meet)
    child.start()
    child.join(60)
    assert child.exitcode == 0
