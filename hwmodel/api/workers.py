"""Running one job on many items: here, in other processes, or on a Dask cluster. The results are the same."""

import contextlib
import functools
import io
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

import cloudpickle

from hwmodel.api.arguments import require_number
from hwmodel.catalog import find
from hwmodel.errors import HwmodelError
from hwmodel.model import Definition
from hwmodel.model.source_file import forget_neighbours
from hwmodel.spelling import is_on_command_line, on_command_line, option
from hwmodel.version import __version__

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_JOBS = 1024
_CONNECT_SECONDS = 10
_ONE_AT_A_TIME = threading.Lock()  # A worker's threads share its working folder and its modules.
_current_job: dict[str, Callable[[Any], Any]] = {}


@dataclass(frozen=True)
class WorkerPool(Generic[Item, Result]):
    """`map` gives the job's results in the items' order. `size` says how many items can run at once."""

    map: Callable[[Iterable[Item]], Iterator[Result]]
    size: Callable[[], int]


class _JobHeader(NamedTuple):
    """What a worker must know before it unpickles a job."""

    name: str
    version: str
    folder: str
    on_command_line: bool


class Workers(NamedTuple):
    """So many local processes, or the workers of the Dask scheduler at an address."""

    jobs: int = 1
    scheduler: str | None = None

    @classmethod
    def of(cls, jobs: int, scheduler: str | None) -> "Workers":
        """Return the workers that the API's keywords of these names ask for."""
        require_number("--jobs", jobs, 1, _MOST_JOBS)
        return cls(jobs, scheduler)

    @property
    def is_local(self) -> bool:
        """Whether the work stays in this process."""
        return self.jobs == 1 and not self.scheduler

    def pool(self, job: Callable[[Item], Result]) -> contextlib.AbstractContextManager[WorkerPool[Item, Result]]:
        """Start workers for a job. Each keeps its own copy, so the job may cache what it works out."""
        if self.is_local:
            return contextlib.nullcontext(WorkerPool(functools.partial(map, job), lambda: 1))
        header = _JobHeader(os.urandom(8).hex(), __version__, str(Path.cwd()), is_on_command_line())
        if self.scheduler:
            return _cluster(self.scheduler, header, _pickled(job))
        return _processes(self.jobs, header, _pickled(job))


class _JobPickler(cloudpickle.Pickler):
    """A datapath that was found by name goes as that name. Any other goes by value, as one in a notebook must."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, Definition) and value.reference:
            return _found, (value.reference,)
        return super().reducer_override(value)


def _found(reference: str) -> Definition[Any]:
    return find(reference, Path())


def _pickled(job: object) -> bytes:
    file = io.BytesIO()
    try:
        _JobPickler(file).dump(job)
    except (pickle.PicklingError, TypeError) as error:
        raise HwmodelError(
            f"the datapath cannot be sent to other processes ({error}); use {option('--jobs', 1)}"
        ) from None
    return file.getvalue()


@contextlib.contextmanager
def _processes(count: int, header: _JobHeader, job: bytes) -> Iterator[WorkerPool[Any, Any]]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)
    other_children = multiprocessing.active_children()

    def mapped(items: Iterable[Any]) -> Iterator[Any]:
        futures = [pool.submit(_work, header, job, item) for item in items]
        return (future.result() for future in futures)

    try:
        yield WorkerPool(mapped, lambda: count)
    except BrokenExecutor:
        cure = f"lower {option('--jobs')}"
        if not is_on_command_line():
            cure += ', or in a script put the call under `if __name__ == "__main__":`'
        raise HwmodelError(f"a worker process died, perhaps for lack of memory; {cure}") from None
    finally:
        for worker in set(multiprocessing.active_children()) - set(other_children):
            worker.kill()  # After an error, some are still busy.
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
def _cluster(address: str, header: _JobHeader, job: bytes) -> Iterator[WorkerPool[Any, Any]]:
    try:
        import dask
        import distributed
    except ImportError:
        raise HwmodelError(
            f'{option("--scheduler")} needs Dask; install the extra, with pip install ".[cluster]"'
        ) from None
    scheduler = option("--scheduler", address)
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, distributed.comm.core.CommClosedError) as error:
        raise HwmodelError(f"{scheduler}: no Dask scheduler answers ({error}); check the address") from None

    def ask_cluster(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> Any:
        try:
            return call(*arguments, **keywords)
        except (Exception, CancelledError) as error:
            raise HwmodelError(
                f"{scheduler}: the cluster failed ({type(error).__name__}: {error}); "
                f"see its log, and check that each worker has hwmodel {__version__} and enough memory"
            ) from None

    def mapped(items: Iterable[Any]) -> Iterator[Any]:
        for future in ask_cluster(
            client.map, _work_on_cluster, list(items), header=tuple(header), job=sent, pure=False
        ):
            outcome = ask_cluster(future.result)
            if isinstance(outcome, HwmodelError):
                raise outcome
            yield outcome

    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # It logs the same failures, with tracebacks.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        if not ask_cluster(client.nthreads):
            print(f"note: waiting for {address} to get a worker", file=sys.stderr)
        # A task, not scattered data: the scheduler can then make it again when the workers that hold it are lost.
        sent = client.submit(bytes, job, key=f"hwmodel-{header.name}")
        yield WorkerPool(mapped, lambda: max(len(ask_cluster(client.nthreads)), 1))


def _work_on_cluster(item: object, header: tuple[str, str, str, bool], job: bytes) -> object:
    """Bad input is returned, so that it stays apart from the cluster's own failures."""
    try:
        return _work(_JobHeader(*header), job, item)
    except HwmodelError as error:
        return error


def _work(header: _JobHeader, job: bytes, item: object) -> Any:
    if header.version != __version__:
        raise HwmodelError(f"a worker has hwmodel {__version__}, not {header.version}; install the same everywhere")
    if not Path(header.folder).is_dir():
        raise HwmodelError(f"a worker cannot see {header.folder}; run in a folder that the workers share")
    with _ONE_AT_A_TIME, contextlib.chdir(header.folder), on_command_line(header.on_command_line):
        if header.name not in _current_job:
            forget_neighbours()
            _current_job.clear()
            try:
                _current_job[header.name] = pickle.loads(job)
            except ImportError as error:
                raise HwmodelError(
                    f"a worker cannot import what the datapath uses ({error}); install it there"
                ) from None
        return _current_job[header.name](item)
