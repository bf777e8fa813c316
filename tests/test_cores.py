"""Work that is shared among cores."""

import os
import threading
import time

import pytest

from geo_valign import cores
from geo_valign.cores import core_count, limit_cores, side_by_side

PATIENCE = 20


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    yield
    limit_cores(None)


def meet_on_every_core():
    barrier = threading.Barrier(4, timeout=PATIENCE)
    assert sorted(side_by_side(lambda _: barrier.wait(), range(4))) == [0, 1, 2, 3]


def test_answers_come_in_order_from_calls_within_calls():
    def row(first):
        time.sleep(0.002 * (6 - first))
        return side_by_side(lambda second: (first, second), range(5))

    assert side_by_side(row, range(6)) == [[(a, b) for b in range(5)] for a in range(6)]
    assert side_by_side(row, []) == []
    meet_on_every_core()


def test_a_limit_of_one_keeps_the_work_on_the_calling_thread():
    limit_cores(1)
    assert core_count() == 1
    assert set(side_by_side(lambda _: threading.get_ident(), range(9))) == {threading.get_ident()}


def test_the_earliest_error_is_raised_and_no_more_is_begun():
    begun = []

    def fail(number):
        begun.append(number)
        time.sleep(0.02 if number == 0 else 0)
        raise ValueError(number)

    with pytest.raises(ValueError, match=r"^0$"):
        side_by_side(fail, range(100))
    assert len(begun) <= 4
    meet_on_every_core()


def test_ctrl_c_does_not_wait_for_the_helpers():
    release = threading.Event()
    released = []

    def work(number):
        if number == 0:
            raise KeyboardInterrupt
        released.append(release.wait(PATIENCE))

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        side_by_side(work, range(100))
    assert not released
    release.set()
    for helper in set(threading.enumerate()) - before:
        helper.join()
    assert len(released) <= 3
    assert cores._cores_lent == 0


def test_the_greatest_items_are_begun_first_and_answered_in_order():
    limit_cores(1)
    begun = []
    answers = side_by_side(lambda word: begun.append(word) or len(word), ["a", "ccc", "bb"], len)
    assert (begun, answers) == (["ccc", "bb", "a"], [1, 3, 2])
