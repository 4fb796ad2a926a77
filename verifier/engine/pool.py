"""Local worker processes that run a pure function on items, and survive each other's deaths."""

import math
import os
import pickle
import queue
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar

from verifier.compiling.machine_code import holding_compilers
from verifier.engine.stop import UNGUARDED, Stop
from verifier.support.abandon import TICK
from verifier.support.errors import InputError, InternalError, RunError, log, option, whole_number
from verifier.support.memory import keep_freed_memory

Item = TypeVar("Item")
Result = TypeVar("Result")
Answer = TypeVar("Answer", covariant=True)

# An item is given up after it has cost so many workers their lives.
MAX_ATTEMPTS = 5
_NEEDS_A_GUARD = (
    "a worker ended while it imported the main script. Workers that are not forked run that script "
    'again, so put its work under `if __name__ == "__main__":`'
)


class Executor(Protocol[Item, Answer]):
    def map(self, items: Iterable[Item], stop: Stop) -> Iterator[tuple[Item, Answer] | None]:
        """Yield each item once with its result, in any order, and None now and then while waiting."""
        ...

    def threads(self) -> int:
        """How many items it works on at a time."""
        ...

    def close(self) -> None: ...


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # a container's quota
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def worker_count(workers: int | None) -> int:
    return usable_cores() if workers is None else whole_number("workers", workers, 1, 4096)


def process_context(start_method: str | None) -> Any:
    import multiprocess

    known = multiprocess.get_all_start_methods()
    if start_method not in (None, *known):
        raise InputError(f"{option('start_method')} must be one of {', '.join(known)}, got {start_method!r}")
    # Asking for the default context would fix the default for the whole process.
    return multiprocess.get_context(start_method or multiprocess.get_start_method(allow_none=True) or known[0])


def _serve(function: Callable[[Any], Any] | None, pipe: Any, inherited: list[Any]) -> None:
    """Without `function`, say that the worker has started, and take the first item for it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for other in inherited:
        other.close()
    keep_freed_memory()
    items: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        # The pipe closes when the parent dies, however it dies.
        with suppress(EOFError, OSError):
            while True:
                items.put(pickle.loads(pipe.recv_bytes()))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    if function is None:
        pipe.send_bytes(b"")
        function = items.get()
    while True:
        try:
            answer = function(items.get())
        except (InputError, RunError) as error:
            answer = error
        except Exception as error:
            answer = InternalError(f"a worker failed: {type(error).__name__}: {error}")
        with suppress(OSError):
            pipe.send_bytes(pickle.dumps(answer))


@dataclass
class _Worker:
    process: Any
    pipe: Any
    # Nothing is sent to a worker before it reads, since a full pipe would block the parent for good.
    ready: bool
    held: deque[tuple[int, Any]] = field(default_factory=deque)

    def send(self, items: list[Any]) -> None:
        if not self.ready:
            return
        with suppress(OSError):  # a dead worker is noticed when its answer is due
            for item in items:
                self.pipe.send_bytes(pickle.dumps(item))  # `send` would use dill, which is far slower


class Inline(Generic[Item, Result]):
    """Runs items in this process, for jobs too small to repay starting workers."""

    def __init__(self, function: Callable[[Item], Result]) -> None:
        self.function = function

    def map(self, items: Iterable[Item], stop: Stop) -> Iterator[tuple[Item, Result] | None]:
        for item in items:
            stop.check()
            yield item, self.function(item)

    def threads(self) -> int:
        return 1

    def close(self) -> None:
        pass


class Pool(Generic[Item, Result]):
    """Forked workers inherit `function` as it is; others get it pickled."""

    def __init__(self, function: Callable[[Item], Result], size: int, start_method: str | None = None) -> None:
        self.function, self.size = function, size
        self._context = process_context(start_method)
        self._workers: list[_Worker] = []

    def threads(self) -> int:
        return self.size

    def _start(self) -> _Worker:
        try:
            near, far = self._context.Pipe()
            forked = self._context.get_start_method() == "fork"
            inherited = [near, *(worker.pipe for worker in self._workers)] if forked else []
            arguments = (self.function if forked else None, far, inherited)
            process = self._context.Process(target=_serve, args=arguments, daemon=True)
            with holding_compilers():
                process.start()
        except (ConnectionError, EOFError):  # in Python 3.14 the fork server imports the script, and so ends first
            raise InputError(_NEEDS_A_GUARD) from None
        except OSError as error:
            raise RunError(f"cannot start worker {len(self._workers) + 1}: {error.strerror}") from None
        far.close()
        self._workers.append(_Worker(process, near, forked))
        return self._workers[-1]

    def _end(self, worker: _Worker) -> None:
        worker.process.kill()
        worker.process.join()
        worker.pipe.close()
        self._workers.remove(worker)

    def _free_worker(self) -> Callable[[], _Worker] | None:
        """The worker to get the next item. Each holds a second item, so that it never waits for the parent."""
        worker = min(self._workers, key=lambda worker: len(worker.held), default=None)
        if worker is None or (worker.held and len(self._workers) < self.size):
            return self._start
        return (lambda: worker) if len(worker.held) < 2 else None

    def map(self, items: Iterable[Item], stop: Stop) -> Iterator[tuple[Item, Result] | None]:
        from multiprocess.connection import wait

        fresh, again, deaths = enumerate(items), deque[tuple[int, Item]](), Counter[int]()
        while True:
            stop.check()
            while (choose := self._free_worker()) and (entry := again.popleft() if again else next(fresh, None)):
                worker = choose()
                worker.held.append(entry)
                worker.send([entry[1]])
            if not any(worker.held for worker in self._workers):
                return
            ready = wait([worker.pipe for worker in self._workers], TICK)
            if not ready:
                yield None
            for worker in [worker for worker in self._workers if worker.pipe in ready]:
                try:
                    message = worker.pipe.recv_bytes()
                except (EOFError, OSError):
                    stop.check()
                    self._replace(worker, again, deaths)
                    continue
                if not worker.ready:
                    worker.ready = True
                    worker.send([self.function, *(item for _, item in worker.held)])
                    continue
                if isinstance(answer := pickle.loads(message), Exception):
                    raise answer
                yield worker.held.popleft()[1], answer

    def _replace(self, worker: _Worker, again: deque[tuple[int, Item]], deaths: Counter[int]) -> None:
        worker.process.join(1)  # for its own exit code
        self._end(worker)
        if not worker.ready and worker.process.exitcode in (1, UNGUARDED):
            raise InputError(_NEEDS_A_GUARD) from None
        if worker.held:
            number, _ = worker.held[0]
            deaths[number] += 1
            if deaths[number] >= MAX_ATTEMPTS:
                code = worker.process.exitcode
                raise RunError(f"{MAX_ATTEMPTS} workers died on the same work unit, the last with exit code {code}")
            log.warning(f"worker {worker.process.pid} died; its work is run again")
            again.extendleft(reversed(worker.held))

    def close(self) -> None:
        for worker in self._workers:
            worker.process.kill()
        for worker in list(self._workers):
            self._end(worker)


def in_order(executor: Executor[Item, Result], items: list[Item], stop: Stop) -> list[Result]:
    """The results of `items`, in their order."""
    results = {id(answer[0]): answer[1] for answer in executor.map(items, stop) if answer}
    return [results[id(item)] for item in items]
