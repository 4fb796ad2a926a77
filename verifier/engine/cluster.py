"""The executor for dask.distributed. Workers need this package installed, and no shared file system."""

import logging
import math
import pickle
import queue
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, Generic

from verifier._version import VERSION
from verifier.engine.pool import MAX_ATTEMPTS, Item, Result
from verifier.engine.stop import Stop
from verifier.support.abandon import TICK
from verifier.support.child import Child, owning_children
from verifier.support.errors import InputError, RunError, log, option
from verifier.support.imports import owns_process

_TASKS_A_THREAD = 2
# A task costs the scheduler and the client milliseconds, so it carries several units. With many threads it must take
# long, to spare the scheduler. With few it should be short, so that all threads end together.
_TASK_SECONDS_A_THREAD, _MOST_TASK_SECONDS = 0.25, 1.5
_MOST_UNITS_A_TASK = 16
# How long a run waits while the cluster has no worker, in seconds.
_MOST_WAIT_SECONDS = 600

# A kernel's workspace serves one thread, and Dask workers have several.
_local = threading.local()
# On a worker, by a run's name: the processes of its plug-in.
_children: dict[str, list[Child]] = {}


def _hold(payload: bytes) -> bytes:
    return payload


def _call(name: str, version: str, payload: bytes, items: list[Any]) -> tuple[list[Any], float]:
    """The items' results, and the seconds that each took on average."""
    if version != VERSION:
        raise RunError(f"a worker runs ldpc-verifier {VERSION}, but the client runs {version}")
    if getattr(_local, "name", None) != name:
        _local.function, _local.name = pickle.loads(payload), name
    start = time.monotonic()
    with owning_children(_children.setdefault(name, [])):
        return list(map(_local.function, items)), (time.monotonic() - start) / len(items)


def _end_children(name: str) -> None:
    for child in _children.pop(name, []):
        child.close()


def connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask: install this package with its extra, as '.[dask]'"
        ) from None
    if owns_process():
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs tracebacks for what we report in a line
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


class Cluster(Generic[Item, Result]):
    def __init__(self, function: Callable[[Item], Result], scheduler: Any) -> None:
        """`scheduler` is an address, or a client that stays the caller's to close."""
        self._owned = isinstance(scheduler, str)
        if not self._owned and not hasattr(scheduler, "nthreads"):
            raise InputError(f"{option('scheduler')} must be an address or a Dask client, got {scheduler!r}")
        self.client = connect(scheduler) if self._owned else scheduler
        # Fresh keys, so that Dask can never answer with an earlier run's result.
        self._name = f"ldpc-{uuid.uuid4().hex}"
        # A task, not scattered data, so that it is made again if the workers that hold it die.
        self._payload = self.client.submit(_hold, pickle.dumps(function), key=self._name)
        self._flying: dict[Any, tuple[list[Item], int]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._staffed = time.monotonic()
        self._warned = False

    def threads(self) -> int:
        try:
            if self.client.status != "running":
                raise OSError(f"the client is {self.client.status}")
            threads = int(sum(self.client.nthreads(callback_timeout=1).values()))
        except TimeoutError:
            threads = 0
        except Exception as error:
            raise RunError(f"lost the Dask scheduler: {error}") from None
        if threads:
            self._staffed, self._warned = time.monotonic(), False
        elif time.monotonic() - self._staffed > _MOST_WAIT_SECONDS:
            raise RunError(f"the Dask cluster has had no worker for {_MOST_WAIT_SECONDS} s")
        elif not self._warned:
            log.warning(f"the Dask cluster has no worker; waiting up to {_MOST_WAIT_SECONDS} s for one")
            self._warned = True
        return threads

    def _submit(self, items: list[Item], attempt: int) -> None:
        try:
            key = f"unit-{uuid.uuid4().hex}"
            future = self.client.submit(_call, self._name, VERSION, self._payload, items, key=key)
        except Exception as error:
            raise RunError(f"lost the Dask scheduler: {error}") from None
        self._flying[future] = (items, attempt)
        future.add_done_callback(self._finished.put)

    def map(self, items: Iterable[Item], stop: Stop) -> Iterator[tuple[Item, Result] | None]:
        from distributed import KilledWorker

        fresh, limit, bundle, counted = iter(items), 0, 1, -math.inf
        while True:
            stop.check()
            if time.monotonic() - counted > 2:
                limit, counted = _TASKS_A_THREAD * max(self.threads(), 1), time.monotonic()
            while len(self._flying) < limit and (task := list(islice(fresh, bundle))):
                self._submit(task, 1)
            if not self._flying:
                return
            try:
                future = self._finished.get(timeout=TICK)
            except queue.Empty:
                yield None
                continue
            task, attempt = self._flying.pop(future)
            try:
                results, seconds = future.result(timeout=1)
            except (KilledWorker, TimeoutError) as error:  # the worker died with the unit, or with its result
                if attempt >= MAX_ATTEMPTS:
                    raise RunError(f"a work unit was lost {attempt} times: {error}") from None
                self._submit(task, attempt + 1)
            except (InputError, RunError):
                raise
            except Exception as error:
                raise RunError(f"the Dask cluster failed: {type(error).__name__}: {error}") from None
            else:
                wanted = min(_TASK_SECONDS_A_THREAD * limit / _TASKS_A_THREAD, _MOST_TASK_SECONDS)
                bundle = max(1, min(int(wanted / (seconds + 1e-6)), bundle + 1, _MOST_UNITS_A_TASK))
                yield from zip(task, results, strict=True)

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            for future in (*self._flying, self._payload):
                future.release()
            # On a thread, since a worker that has just died would keep this call waiting.
            ending = threading.Thread(target=self._end_plugins, daemon=True)
            ending.start()
            ending.join(1)
            if self._owned:
                self.client.close(timeout=1)

    def _end_plugins(self) -> None:
        with suppress(Exception):
            self.client.run(_end_children, self._name, on_error="ignore")
