"""How a job is carried out. None of this changes its result."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from verifier.engine.pool import usable_cores, worker_count
from verifier.engine.stop import Stop
from verifier.support.child import owning_children
from verifier.support.notes import in_notebook


@dataclass(frozen=True)
class Execution:
    stop: Stop = field(default_factory=Stop)
    workers: int = field(default_factory=usable_cores)
    start_method: str | None = None
    scheduler: Any = None
    shard: tuple[int, int] = (1, 1)
    folder: Path | None = None
    fresh: bool = False
    stop_at_first: bool = False
    progress: bool = False


@contextmanager
def executing(
    time_limit: float | None, workers: int | None, progress: bool | None, scheduler: Any = None
) -> Iterator[Execution]:
    """The arguments that the public functions share. By default, progress shows in a notebook only."""
    with Stop(time_limit).on_signals() as stop, owning_children():
        shows_progress = in_notebook() if progress is None else progress
        yield Execution(stop, worker_count(workers), scheduler=scheduler, progress=shows_progress)
