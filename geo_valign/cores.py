"""Share work among the processor's cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_lock = threading.Lock()
_most_cores: int | None = None
_cores_lent = 0
"""How many cores are at work beside that of the first caller."""


def core_count() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        available = len(os.sched_getaffinity(0))
    else:
        available = os.cpu_count() or 1
    return min(available, _most_cores or available)


def free_cores() -> int:
    """How many cores `side_by_side` could use just now, that of the caller included."""
    return max(core_count() - _cores_lent, 1)


def limit_cores(most: int | None) -> None:
    """Use no more than this many, because other processes need the rest. None lifts the limit."""
    global _most_cores
    _most_cores = most


def side_by_side(
    function: Callable[[Item], Answer],
    items: Iterable[Item],
    size: Callable[[Item], float] | None = None,
) -> list[Answer]:
    """The function's answer for each item, in order, worked out on every core that is free.

    Items are begun in order, and the calling thread takes its share, so `function` may itself call
    this. Only kernels and large array operations run at the same time: the rest holds the GIL.
    After an error no item is begun, and that of the earliest item to fail is raised.

    With a `size` for each item, the greatest are begun first, so that the cores end together.
    """
    numbered = list(enumerate(items))
    if size is not None:
        numbered.sort(key=lambda each: -size(each[1]))
    return _Batch(function, numbered).finish()


def _borrow_core() -> bool:
    global _cores_lent
    with _lock:
        is_free = _cores_lent < core_count() - 1
        _cores_lent += is_free
    return is_free


def _count_lent(change: int) -> None:
    global _cores_lent
    with _lock:
        _cores_lent += change


class _Batch(Generic[Item, Answer]):
    """The items of one call, which the caller and its helpers take one at a time."""

    def __init__(self, function: Callable[[Item], Answer], numbered: list[tuple[int, Item]]):
        self._function = function
        self._waiting = deque(numbered)
        self._answers: dict[int, Answer] = {}
        self._errors: dict[int, BaseException] = {}
        self._helpers: list[threading.Thread] = []

    def finish(self) -> list[Answer]:
        try:
            # Cores that were busy at first may have come free, so ask again before each item.
            while numbered := self._take():
                self._find_helpers()
                self._work_on(*numbered, catching=Exception)
        finally:
            # Ctrl-C comes through here at once. Each helper then ends with the item that it has.
            self._waiting.clear()
        self._wait_for_helpers()
        if self._errors:
            raise self._errors[min(self._errors)]
        return [self._answers[number] for number in sorted(self._answers)]

    def _take(self) -> tuple[int, Item] | None:
        try:
            return self._waiting.popleft()
        except IndexError:
            return None

    def _work_on(self, number: int, item: Item, catching: type[BaseException]) -> None:
        try:
            self._answers[number] = self._function(item)
        except catching as error:
            self._errors[number] = error
            self._waiting.clear()

    def _find_helpers(self) -> None:
        for _ in range(len(self._waiting)):
            if not _borrow_core():
                return
            helper = threading.Thread(target=self._help, daemon=True)
            helper.start()
            self._helpers.append(helper)

    def _help(self) -> None:
        while numbered := self._take():
            self._work_on(*numbered, catching=BaseException)
        _count_lent(-1)

    def _wait_for_helpers(self) -> None:
        if not self._helpers:
            return
        # This thread's core is idle meanwhile, so a helper's own items may have it.
        _count_lent(-1)
        try:
            for helper in self._helpers:
                helper.join()
        finally:
            _count_lent(+1)
