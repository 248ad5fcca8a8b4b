"""Running jobs on a Dask cluster whose workers see the same files."""

import secrets
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from vesselseg import __version__
from vesselseg.cohort.job import Job, run_job
from vesselseg.cohort.ledger import FAILED, Outcome
from vesselseg.cohort.worker import Worker
from vesselseg.errors import InputError
from vesselseg.parallel import thread_count

_CONNECT_SECONDS = 10


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install it with pip install "slicer-vesselseg[dask]".'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {address}; start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from None
    with client:
        yield client


def run_on_cluster(jobs: Sequence[Job], client: Any) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job's outcome, as it ends. Dask gives the jobs of a lost worker to another."""
    from distributed import as_completed

    batch = secrets.token_hex(4)
    submitted = {
        client.submit(_run_apart, job, __version__, key=f"vesselseg-{batch}-{number}"): job
        for number, job in enumerate(jobs)
    }
    for future in as_completed(submitted, loop=client.loop):
        try:
            outcome = future.result()
        except Exception as failure:
            outcome = Outcome(
                FAILED,
                f"The cluster lost the case ({type(failure).__name__}); check the scheduler and "
                "the workers' memory, and run the batch again.",
            )
        yield submitted[future], outcome


def _run_apart(job: Job, version: str) -> Outcome:
    """In a process of its own: Dask would pass a case that kills its worker on to the next ones."""
    from distributed import get_worker

    if version != __version__:
        return Outcome(
            FAILED, f"A worker has VesselSeg {__version__}; install {version} on every machine."
        )
    if not job.folder.parent.is_dir():
        return Outcome(
            FAILED, "A worker cannot see the output folder; put it on a shared file system."
        )
    threads = max(1, thread_count() // get_worker().state.nthreads)
    with closing(Worker(threads)) as worker:
        return worker.run(run_job, job)
