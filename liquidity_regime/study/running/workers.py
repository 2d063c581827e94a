"""Run jobs here, in worker processes or on Dask, and never twice."""

import ctypes
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from functools import cached_property
from typing import Any, Protocol, Self

from liquidity_regime.core.errors import InputError, RunError
from liquidity_regime.core.fingerprints import fingerprint, versions
from liquidity_regime.feeds.decoder import LONG_DAY_ROWS, OnProgress
from liquidity_regime.study.running.result_cache import ResultCache
from liquidity_regime.study.running.row_counts import rows_to

type Result = dict[str, Any]
type OnRows = Callable[[int], None]  # is told how many rows the running jobs have replayed

# Nautilus's objects belong to the thread that made them, and two engines at once corrupt each
# other, so a Dask worker's many threads hand every job to a single one.
_ENGINE_THREAD = ThreadPoolExecutor(1)
_POLL_S = 0.5
_rows_here = ctypes.c_int64()  # in a worker process, its job's rows so far, which the parent reads


class Job(Protocol):
    @property
    def day(self) -> object:
        """Jobs that share this share work, if one process runs them in a row."""

    @property
    def storable(self) -> bool:
        """Whether `identity` is known to be complete, so that a later run may reuse the result."""

    @property
    def rows(self) -> int:
        """How many rows it will tell `note_rows` of, or 0 if that is not known."""

    def identity(self) -> object:
        """All that the result depends on."""

    def __call__(self) -> Result: ...


class Workers:
    """A pool of `jobs` processes, or the Dask cluster at `scheduler`, with a cache in front."""

    def __init__(
        self,
        cache: ResultCache,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: OnProgress | None = None,
    ) -> None:
        self._cache = cache
        self.progress = progress or (lambda *_: None)
        self._jobs = jobs or min(os.cpu_count() or 1, 16)
        self._stack = ExitStack()
        self._client: Any = self._stack.enter_context(_connect(scheduler)) if scheduler else None
        self._unstored: dict[str, Result] = {}  # reused by this run alone
        self.reused = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._stack.close()

    def warm_up(self, work: Callable[[], None]) -> None:
        """Have a worker process import and compile, while this one reads the data."""
        if not self._client and self._jobs > 1:
            self._processes[0].submit(work)

    def run(self, stage: str, jobs: Sequence[Job]) -> list[Result]:
        """The results in the order of `jobs`. Each is stored as soon as it is there."""
        keys = [fingerprint(job.identity()) for job in jobs]
        unique = dict(zip(keys, jobs, strict=True))
        stored = ((key, self._cache.get(key)) for key, job in unique.items() if job.storable)
        done = {key: result for key, result in stored if result is not None}
        self.reused += len(done)
        done |= {key: self._unstored[key] for key in unique.keys() & self._unstored.keys()}
        self.progress(stage, len(done), len(unique))
        to_do = {key: job for key, job in unique.items() if key not in done}
        total_rows = sum(job.rows for job in to_do.values())
        finished_rows = 0
        is_long = any(job.rows >= LONG_DAY_ROWS for job in to_do.values())

        def on_rows(running_rows: int) -> None:
            if is_long and finished_rows + running_rows < total_rows:
                self.progress(f"{stage}, rows", finished_rows + running_rows, total_rows)

        for key, result in self._execute(to_do, on_rows):
            finished_rows += unique[key].rows
            on_rows(0)
            if unique[key].storable:
                self._cache.put(key, result)
            else:
                self._unstored[key] = result
            done[key] = result
            self.progress(stage, len(done), len(unique))
        if is_long:
            self.progress(f"{stage}, rows", total_rows, total_rows)
        return [done[key] for key in keys]

    def _execute(self, jobs: Mapping[str, Job], on_rows: OnRows) -> Iterator[tuple[str, Result]]:
        if self._client:
            yield from self._on_cluster(jobs)
        elif self._jobs == 1:
            for key, job in jobs.items():
                with rows_to(on_rows):
                    result = job()
                yield key, result
        else:
            yield from self._in_processes(jobs, on_rows)

    @cached_property
    def _processes(self) -> list[ProcessPoolExecutor]:
        """A pool of one for each process, so that a job can be given to a particular one."""
        others = set(multiprocessing.active_children())
        context = multiprocessing.get_context("spawn")
        self._rows = [context.RawValue(ctypes.c_int64) for _ in range(self._jobs)]
        pools = [ProcessPoolExecutor(1, context, _start_worker, (rows,)) for rows in self._rows]
        for pool in pools:
            self._stack.callback(pool.shutdown, cancel_futures=True)

        @self._stack.callback
        def kill() -> None:  # what still runs at the end is of no use, and could take minutes
            for process in set(multiprocessing.active_children()) - others:
                process.kill()

        return pools

    def _in_processes(
        self, jobs: Mapping[str, Job], on_rows: OnRows
    ) -> Iterator[tuple[str, Result]]:
        """A process stays with its day, which it has loaded. Then it takes the fullest free one."""
        waiting: dict[object, list[str]] = {}
        for key, job in jobs.items():
            waiting.setdefault(job.day, []).append(key)
        running: dict[Future[Result], tuple[ProcessPoolExecutor, str]] = {}

        def give_work(pool: ProcessPoolExecutor, day: object) -> None:
            if not waiting.get(day):
                taken = {jobs[key].day for _, key in running.values()}
                days = [each for each, keys in waiting.items() if keys]
                day = max(days, key=lambda d: (d not in taken, len(waiting[d])), default=None)
            if waiting.get(day):
                key = waiting[day].pop(0)
                running[pool.submit(_run_in_worker, jobs[key])] = pool, key

        try:
            for pool in self._processes:
                give_work(pool, None)
            while running:
                for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
                    pool, key = running.pop(future)
                    give_work(pool, jobs[key].day)
                    yield key, future.result()
                on_rows(sum(rows.value for rows in self._rows))
        except BrokenProcessPool:
            raise RunError(
                "A worker process died, perhaps for lack of memory.",
                "Run again with fewer --jobs: finished work is kept.",
            ) from None

    def _on_cluster(self, jobs: Mapping[str, Job]) -> Iterator[tuple[str, Result]]:
        import distributed

        futures = {
            self._client.submit(_run_on_dask, job, versions(), pure=False, priority=-k): key
            for k, (key, job) in enumerate(jobs.items())
        }
        for future in distributed.as_completed(futures):  # type: ignore[no-untyped-call]
            yield futures[future], future.result()


def _run_in_worker(job: Job) -> Result:
    try:
        with rows_to(lambda count: setattr(_rows_here, "value", count)):
            return job()
    finally:
        _rows_here.value = 0


def _start_worker(rows: ctypes.c_int64) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    global _rows_here
    _rows_here = rows

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask.", 'Install it with: pip install ".[dask]"'
        ) from None
    try:
        client: Any = distributed.Client(address, timeout=10)  # type: ignore[no-untyped-call]
        client.wait_for_workers(1, timeout=30)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot use the Dask scheduler at {address}: {error}.",
            "Start one with `dask scheduler`, and its workers with `dask worker ADDRESS`.",
        ) from None
    return client


def _run_on_dask(job: Job, expected: dict[str, str]) -> Result:
    if differing := [name for name, found in versions().items() if found != expected[name]]:
        raise InputError(
            f"A Dask worker has another {differing[0]} than this machine, so its results could "
            "differ.",
            "Install the same versions on both, and restart the worker.",
        )
    return _ENGINE_THREAD.submit(job).result()
