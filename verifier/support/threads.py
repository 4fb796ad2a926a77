"""A second thread for the checks before a run, while the other cores still idle. Compiled code releases the GIL."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

T = TypeVar("T")


def side_by_side(work: Callable[[], T], other: Callable[[], object]) -> T:
    """The result of `work`, once both have ended. An error of either is raised."""
    with ThreadPoolExecutor(1) as thread:
        beside = thread.submit(copy_context().run, other)
        result = work()
        beside.result()
    return result
