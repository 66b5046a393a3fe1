"""Running one job on many items: here, in other processes, or on a Dask cluster. The results are the same."""

import contextlib
import functools
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from hwmodel.errors import HwmodelError
from hwmodel.model.source_file import forget_neighbours
from hwmodel.version import __version__

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_ONE_AT_A_TIME = threading.Lock()  # A worker's threads share its working folder and its modules.
_held: dict[str, Callable[[Any], Any]] = {}


@dataclass(frozen=True)
class Crew(Generic[Item, Result]):
    """`map` gives the job's results in the items' order. `size` says how many items can run at once."""

    map: Callable[[Iterable[Item]], Iterator[Result]]
    size: Callable[[], int]


class _Order(NamedTuple):
    """What a worker must know before it opens a job."""

    name: str
    version: str
    folder: str


class Farm(NamedTuple):
    """So many local processes, or the workers of the Dask scheduler at an address."""

    jobs: int = 1
    scheduler: str | None = None

    def crew(self, job: Callable[[Item], Result]) -> contextlib.AbstractContextManager[Crew[Item, Result]]:
        """Workers for a job that can be pickled. Each keeps its copy, so the job may cache what it works out."""
        if self.jobs == 1 and not self.scheduler:
            return contextlib.nullcontext(Crew(functools.partial(map, job), lambda: 1))
        order, parcel = _Order(os.urandom(8).hex(), __version__, str(Path.cwd())), pickle.dumps(job)
        return _cluster(self.scheduler, order, parcel) if self.scheduler else _processes(self.jobs, order, parcel)


@contextlib.contextmanager
def _processes(count: int, order: _Order, parcel: bytes) -> Iterator[Crew[Any, Any]]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)
    others = multiprocessing.active_children()

    def mapped(items: Iterable[Any]) -> Iterator[Any]:
        return (future.result() for future in [pool.submit(_work, order, parcel, item) for item in items])

    try:
        yield Crew(mapped, lambda: count)
    except BrokenExecutor:
        raise HwmodelError("a worker process died, perhaps for lack of memory; lower --jobs") from None
    finally:
        for worker in set(multiprocessing.active_children()) - set(others):  # After an error, some are still busy.
            worker.kill()
        pool.shutdown()


def _follow_parent() -> None:
    """The parent alone answers Ctrl-C, and a worker does not outlive it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _cluster(address: str, order: _Order, parcel: bytes) -> Iterator[Crew[Any, Any]]:
    try:
        import dask
        import distributed
    except ImportError:
        raise HwmodelError('--scheduler needs Dask; install the extra, with pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, distributed.comm.core.CommClosedError) as error:
        raise HwmodelError(f"--scheduler {address}: no Dask scheduler answers ({error}); check the address") from None

    def asked(call: Callable[..., Any], *words: Any, **options: Any) -> Any:
        try:
            return call(*words, **options)
        except (Exception, CancelledError) as error:
            raise HwmodelError(
                f"--scheduler {address}: the cluster failed ({type(error).__name__}: {error}); "
                f"see its log, and check that each worker has hwmodel {__version__} and enough memory"
            ) from None

    def mapped(items: Iterable[Any]) -> Iterator[Any]:
        for future in asked(client.map, _work_on_cluster, list(items), order=tuple(order), parcel=sent, pure=False):
            if isinstance(outcome := asked(future.result), HwmodelError):
                raise outcome
            yield outcome

    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # It logs the same failures, with tracebacks.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        if not asked(client.nthreads):
            print(f"note: waiting for {address} to get a worker", file=sys.stderr)
        # A task, not scattered data: the scheduler can then make it again when the workers that hold it are lost.
        sent = client.submit(bytes, parcel, key=f"hwmodel-{order.name}")
        yield Crew(mapped, lambda: max(len(asked(client.nthreads)), 1))


def _work_on_cluster(item: object, order: tuple[str, str, str], parcel: bytes) -> object:
    """Bad input is returned, so that it stays apart from the cluster's own failures."""
    try:
        return _work(_Order(*order), parcel, item)
    except HwmodelError as error:
        return error


def _work(order: _Order, parcel: bytes, item: object) -> Any:
    if order.version != __version__:
        raise HwmodelError(f"a worker has hwmodel {__version__}, not {order.version}; install the same everywhere")
    if not Path(order.folder).is_dir():
        raise HwmodelError(f"a worker cannot see {order.folder}; run in a folder that the workers share")
    with _ONE_AT_A_TIME, contextlib.chdir(order.folder):
        if order.name not in _held:
            forget_neighbours()
            _held.clear()
            _held[order.name] = pickle.loads(parcel)
        return _held[order.name](item)
