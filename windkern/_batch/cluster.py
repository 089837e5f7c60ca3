"""Runs jobs on a ``dask.distributed`` cluster."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from windkern._arrays.threads import set_threads
from windkern._batch.job import Job, run_job
from windkern._batch.rows import Row, failed_row
from windkern._model.errors import ArgumentError, MissingExtraError, WindkernError


def connect(address: str) -> Any:
    """A client, which does not become the default of the caller's own Dask work."""
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError(
            "A scheduler needs dask.distributed. Install the extra 'cluster'."
        ) from None
    if not isinstance(address, str) or not address.strip():
        raise ArgumentError(f"scheduler is {address!r:.60}. Give an address: tcp://HOST:PORT.")
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ArgumentError(
            f"No Dask scheduler answers at {address}: {error}. Check that it runs, and give its "
            "address as tcp://HOST:PORT."
        ) from None


def run_on_cluster(jobs: list[Job], finish: Callable[[Row], None], client: Any) -> list[Job]:
    """Pass each row to ``finish``; return the jobs that Dask gave up because workers died."""
    from distributed import KilledWorker, as_completed

    futures = dict(zip(client.map(_run_on_one_thread, jobs, pure=False), jobs, strict=True))
    lost = []
    for future in as_completed(futures, loop=client.loop):
        job = futures.pop(future)
        try:
            row = future.result()
        except KilledWorker:
            lost.append(job)
            continue
        except (CancelledError, OSError):
            raise WindkernError(
                "The scheduler cancelled the work or went away. Run the batch again; "
                "finished masts are kept."
            ) from None
        except Exception as error:
            cause = f"The worker could not start: {error!r:.300}. Install this windkern on it."
            row = failed_row(job.source.name, cause)
        finally:
            future.release()  # or Dask would do the job again if its worker left
        finish(row)
    return lost


def _run_on_one_thread(job: Job) -> Row:
    set_threads(1)  # the cluster has a task for each core already
    return run_job(job)
