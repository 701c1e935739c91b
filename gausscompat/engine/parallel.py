"""Runs one task on many items: in this process, on local workers, or on a Dask cluster.

Results come in the order of the items. If the task fails on a worker, for any reason, that item and
the rest are done in this process, so workers never change a result or an error.
"""

from __future__ import annotations

import math
import os
import pickle
import signal
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from gausscompat.errors import Fault, GaussError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_WORTHWHILE = 4.0  # seconds of work that repay starting two workers
_TRIAL = 0.2  # seconds spent in this process to measure the pace
_BATCH = 0.25  # seconds of work sent at once
_MOST_COPIED = 2**30  # bytes that all the workers together may be sent, unless their number is given
_PATIENCE = 20  # seconds: for a scheduler to answer, for its first worker, and before idle local workers leave
_WATCH = 0.5  # seconds between a worker's looks at its parent

_opened = threading.local()  # on a worker: the task last unpacked


class Unportable(Exception):
    """A task cannot run on a worker. The message says why."""


class Workers:
    """`jobs` local workers, or as many as pay if it is None; or the cluster of the scheduler at an address."""

    def __init__(self, jobs: int | None = None, scheduler: str | None = None) -> None:
        if jobs is not None and jobs < 1:
            raise GaussError(Fault.ARGUMENT, f"the number of jobs must be at least 1, not {jobs}")
        self.jobs = jobs
        self.scheduler = scheduler

    def here(self, task: Callable[[_Item], _Result], item: _Item) -> _Result:
        """Do an item in this process, as the first always is."""
        return task(item)

    def pack(self, task: Callable[..., Any]) -> bytes:
        """A pickle of the task."""
        import cloudpickle

        return cloudpickle.dumps(task)

    def note(self, text: str) -> None:
        """Tell the user that workers which were asked for are not used."""
        warnings.warn(text, RuntimeWarning, stacklevel=2)

    def kept(self) -> int:
        """How many of the last items must be done in this process."""
        return 0

    def map(self, task: Callable[[_Item], _Result], items: Sequence[_Item]) -> Generator[_Result]:
        """Close the generator to stop early."""
        times: list[float] = []
        done = 0
        spent = 0.0
        tried = self.jobs == 1 and not self.scheduler
        while done < len(items):
            began = time.perf_counter()
            result = self.here(task, items[done])
            done += 1
            times = [*times[-4:], time.perf_counter() - began]
            spent += times[-1]
            yield result
            if not tried and self._pays(min(times), spent, done, len(items) - self.kept() - done):
                tried = True
                for result in self._elsewhere(task, items[done : len(items) - self.kept()], min(times)):
                    done += 1
                    yield result

    def _pays(self, pace: float, spent: float, done: int, left: int) -> bool:
        if self.jobs or self.scheduler:
            return left > 1
        # The first item may have paid for compiling.
        return left > 1 and spent > (_TRIAL if done > 1 else _WORTHWHILE / 2) and left * pace > _WORTHWHILE

    def _elsewhere(self, task: Callable[[_Item], _Result], items: Sequence[_Item], pace: float) -> Iterator[_Result]:
        """The results of as many of the first items as workers can do."""
        with ExitStack() as stack:
            client = stack.enter_context(_connect(self.scheduler)) if self.scheduler else None
            try:
                parcel = self.pack(task)
                if client:
                    batches = _on_cluster(client, parcel, items, pace)
                else:
                    jobs = min(self.jobs or _paying_jobs(len(items) * pace, len(parcel)), len(items))
                    if jobs < 2:
                        return
                    batches = _on_this_machine(jobs, parcel, items, pace)
                stack.callback(_abandon, batches)
                for results, failure in batches:
                    yield from results
                    if failure:
                        raise Unportable(failure)
            except Exception as error:
                if self.jobs or self.scheduler:
                    self.note(f"the fits go on in this process, and not on workers: {_reason(error)}")


def _paying_jobs(seconds: float, size: int) -> int:
    import joblib

    return min(joblib.cpu_count(only_physical_cores=True), math.ceil(2 * seconds / _WORTHWHILE), _MOST_COPIED // size)


def _calls(parcel: Any, items: Sequence[Any], pace: float, jobs: int) -> Iterator[Any]:
    """Batches, which shrink towards the end so that the workers finish together."""
    import joblib

    key = uuid.uuid4().hex
    start = 0
    while start < len(items):
        size = max(min(int(_BATCH / max(pace, 1e-4)), (len(items) - start) // (2 * jobs)), 1)
        yield joblib.delayed(_work)(key, parcel, items[start : start + size])
        start += size


def _on_this_machine(jobs: int, parcel: bytes, items: Sequence[Any], pace: float) -> Generator[Any]:
    import joblib

    watching = {"initializer": _end_with_parent, "initargs": (os.getpid(),)}
    settings = joblib.parallel_config("loky", inner_max_num_threads=1, idle_worker_timeout=_PATIENCE, **watching)
    with settings, _deaf_children():
        parallel = joblib.Parallel(jobs, batch_size=1, return_as="generator", max_nbytes="100K")
        return parallel(_calls(np.frombuffer(parcel, np.uint8), items, pace, jobs))  # a large array is sent only once


def _on_cluster(client: Any, parcel: bytes, items: Sequence[Any], pace: float) -> Generator[Any]:
    import joblib

    client.wait_for_workers(1, timeout=_PATIENCE)
    jobs = max(sum(client.nthreads().values()), 2)
    with warnings.catch_warnings(action="ignore"):  # of its size
        held = client.submit(bytes, parcel, pure=False)  # unlike scattered data, this outlives any worker
    with joblib.parallel_config("dask", client=client) as config:
        config["backend"].effective_n_jobs = lambda _: jobs  # or joblib would ignore a cluster of one thread
        return joblib.Parallel(jobs, batch_size=1, return_as="generator")(_calls(held, items, pace, jobs))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise GaussError(Fault.UNSUPPORTED, "a cluster needs Dask: pip install 'gausscompat[cluster]'") from None
    try:
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GaussError(Fault.ARGUMENT, f"no Dask scheduler answers there: {error}", subject=address) from None


@contextmanager
def _deaf_children() -> Iterator[None]:
    """Processes started within this ignore Ctrl-C, which is for their parent to act on."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _end_with_parent(parent: int) -> None:
    """On a worker: a parent that is killed cannot stop its workers, so each watches for that itself."""

    def watch() -> None:
        _wait_for_end(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end(parent: int) -> None:
    if sys.platform == "win32":  # where a process keeps the number of a parent that has ended
        import _winapi

        with suppress(OSError):  # it has ended already
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, 0, parent), _winapi.INFINITE)
        return
    while os.getppid() == parent:
        time.sleep(_WATCH)


def _abandon(batches: Generator[Any]) -> None:
    with warnings.catch_warnings(action="ignore"):  # that results go unused
        batches.close()


def _work(key: str, parcel: Any, items: Sequence[Any]) -> tuple[list[Any], str]:
    """On a worker: the results up to the first failure, and its reason."""
    results = []
    try:
        if getattr(_opened, "key", None) != key:
            _opened.task = pickle.loads(parcel)
            _opened.key = key
        for item in items:
            results.append(_opened.task(item))
    except Exception as error:
        return results, _reason(error)
    return results, ""


def _reason(error: Exception) -> str:
    line = str(error).strip().partition("\n")[0]
    return line if isinstance(error, Unportable | GaussError) else f"{type(error).__name__}: {line}"
