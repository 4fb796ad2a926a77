"""The one way onto the workers: this process, local processes or a Dask cluster, as an execution says."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, closing

from verifier.engine.execution import Execution
from verifier.engine.pool import Executor, Inline, Item, Pool, Result


class SelfChecking(ABC):
    """Work that tests its compiled code in each process that runs it, since that may be another machine's."""

    _checked_in: int | None = None

    @abstractmethod
    def _check(self) -> None:
        """Send known cases down the path of the real work."""

    def self_check(self) -> None:
        if self._checked_in != os.getpid():
            self._check()
            self._checked_in = os.getpid()


def open_workers(
    function: Callable[[Item], Result], execution: Execution, *, is_brief: bool = False
) -> AbstractContextManager[Executor[Item, Result]]:
    """`function` must be pure, and must pickle. Brief work stays in this process, unless the user has named workers."""
    if execution.scheduler is not None:
        from verifier.engine.cluster import Cluster

        return closing(execution.stop.wait_for(lambda: Cluster(function, execution.scheduler)))
    if is_brief and execution.start_method is None:
        return closing(Inline(function))
    return closing(Pool(function, execution.workers, execution.start_method))
