"""Runs jobs on this machine's cores, with Dask's multiprocessing scheduler."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing.connection import Connection
from typing import Any

import numba

from windkern._arrays.threads import set_threads
from windkern._batch.job import Job, run_job
from windkern._batch.rows import Row
from windkern._model.errors import WindkernError
from windkern.kernels._ahead import TakingTurns
from windkern.kernels._compile import observers

_LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# In bytes. glibc would hand each mast's arrays back to the system, and fetch new ones for the next.
_KEPT_MEMORY = {"MALLOC_MMAP_THRESHOLD_": 1 << 28, "MALLOC_TRIM_THRESHOLD_": 1 << 30}


def run_locally(jobs: list[Job], finish: Callable[[Row], None], workers: int | None) -> list[Job]:
    """Pass each row to ``finish``; return the jobs that were running when a worker died."""
    import dask.multiprocessing
    from dask.system import CPU_COUNT
    from dask.task_spec import Task

    waiting = {("mast", number): job for number, job in enumerate(jobs)}
    running: dict[Any, Job] = {}
    lost: list[Job] = []

    def started(key: Any, *_: object) -> None:
        running[key] = waiting.pop(key)

    def ended(key: Any, row: Row, *_: object) -> None:
        del running[key]
        finish(row)

    while waiting:
        count = min(workers or CPU_COUNT, len(waiting))
        threads = min(max(CPU_COUNT // count, 1), numba.config.NUMBA_NUM_THREADS)
        # One dead worker breaks the whole pool; the jobs that are left get a new one.
        with contextlib.suppress(BrokenProcessPool), _processes(count, threads) as pool:
            dask.multiprocessing.get(
                {key: Task(key, run_job, job) for key, job in waiting.items()},
                list(waiting),
                pool=pool,
                chunksize=1,
                optimize_graph=False,
                callbacks=[(None, None, started, ended, None)],
            )
        lost.extend(running.values())
        running.clear()
    return lost


@contextlib.contextmanager
def _processes(count: int, threads: int) -> Iterator[ProcessPoolExecutor]:
    """Workers that end at once when the block is left, or when this process is killed."""
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(count, context, _start_worker, (threads, lifeline))
    try:
        try:
            with _inherited_by_workers(threads):
                greetings = [pool.submit(os.getpid) for _ in range(count)]
            greetings[0].result()
        except BrokenProcessPool:
            raise WindkernError(
                "The worker processes ended as they started. In a script, call analyse_archive "
                'under `if __name__ == "__main__":`. Else check the free memory.'
            ) from None
        yield pool
    finally:
        held_end.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


@contextlib.contextmanager
def _inherited_by_workers(threads: int) -> Iterator[None]:
    """These settings, and deafness to Ctrl-C, must hold before a worker's first import."""
    with contextlib.ExitStack() as undo:
        for name, value in (dict.fromkeys(_LIBRARY_THREADS, threads) | _KEPT_MEMORY).items():
            if name not in os.environ:
                os.environ[name] = str(value)
                undo.callback(os.environ.pop, name)
        if hasattr(signal, "pthread_sigmask"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            undo.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def _start_worker(threads: int, lifeline: Connection) -> None:
    def end_with_the_run() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    set_threads(threads)
    observers.append(TakingTurns())
    threading.Thread(target=end_with_the_run, daemon=True).start()
