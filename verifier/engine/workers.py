"""The workers that an execution names."""

from collections.abc import Callable

from verifier.engine.execution import Execution
from verifier.engine.pool import Executor, Item, Pool, Result


def executor_for(function: Callable[[Item], Result], execution: Execution) -> Executor[Item, Result]:
    if execution.scheduler is None:
        return Pool(function, execution.workers, execution.start_method)
    from verifier.engine.cluster import Cluster

    return execution.stop.wait_for(lambda: Cluster(function, execution.scheduler))
