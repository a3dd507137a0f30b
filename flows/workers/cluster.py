"""A local Dask cluster on loopback, or the connection to someone else's."""

import asyncio
import contextlib
import importlib.util
import logging
import multiprocessing
import signal
from collections.abc import Iterator
from multiprocessing import resource_tracker
from typing import cast

from distributed import Client, LocalCluster
from distributed.comm import get_address_host_port
from distributed.core import Status

from tranchery.flows.workers.process_settings import local_cluster_settings
from tranchery.flows.workers.worker import ExitAtOnce, check_version
from tranchery.tasks.calibrate.lineage import code_version
from tranchery.tasks.errors import InputError

_CHECK_SECONDS = 1.0
_MOST_FAILED_STARTS = 3


@contextlib.contextmanager
def local_client(worker_bytes: int | None = None) -> Iterator[Client]:
    """A cluster without workers yet: `grow` adds them, and they start in the background."""
    if multiprocessing.current_process().daemon:
        raise InputError(
            "This process is a daemon, such as a pool's worker, so Python lets it start no "
            "workers. Give workers=0, or a Dask cluster that is already running."
        )
    with local_cluster_settings(), contextlib.ExitStack() as stack:
        with _interrupts_blocked():
            cluster = LocalCluster(
                n_workers=0,
                threads_per_worker=1,
                memory_limit=worker_bytes,
                processes=True,
                host="127.0.0.1",
                dashboard_address=None,
                # The scheduler serves HTTP even without a dashboard, on every interface by default.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                scheduler_sync_interval=3600,  # of facts for a dashboard
                silence_logs=logging.CRITICAL,
                plugins=[ExitAtOnce()],
            )
            stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        replacing = _replace_closed_nannies(cluster)
        stack.callback(
            asyncio.run_coroutine_threadsafe(replacing, cluster.loop.asyncio_loop).cancel
        )
        yield client


def grow(client: Client, workers: int) -> int:
    """Scale a local cluster up to `workers`, but never down, and return its size."""
    cluster = cast(LocalCluster, client.cluster)
    count = max(workers, len(cluster.worker_spec))
    cluster.scale(count)
    return count


async def _replace_closed_nannies(cluster: LocalCluster) -> None:
    """A nanny restarts a worker that dies, but closes with one that shuts down or cannot start."""
    failed_starts = 0
    while failed_starts < _MOST_FAILED_STARTS:
        await asyncio.sleep(_CHECK_SECONDS)
        for name, nanny in list(cluster.workers.items()):
            if nanny.status in (Status.closed, Status.failed):
                failed_starts += nanny.status is Status.failed
                del cluster.workers[name]
                cluster.scale(len(cluster.worker_spec))


@contextlib.contextmanager
def remote_client(address: str) -> Iterator[Client]:
    try:
        # A client that is given a malformed address hangs when it is collected.
        get_address_host_port(address)
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers. {error}") from None
    with client:
        yield checked_client(client)


def checked_client(client: Client) -> Client:
    """`client`, if its cluster runs our code. Workers that join later are checked by `work_on`."""
    if client.asynchronous:
        raise InputError("The Dask client is asynchronous. Give one made without that option.")
    if client.status != "running":
        raise InputError(f"The Dask client is {client.status}. Give one that is running.")
    # This is sent by value, since a module of ours could not be imported where it is missing.
    installed = lambda: importlib.util.find_spec("tranchery") is not None  # noqa: E731
    found = {"the scheduler": client.run_on_scheduler(installed), **client.run(installed)}
    if missing := [address for address, present in found.items() if not present]:
        raise InputError(
            f"Tranchery is not installed on {', '.join(missing)}. The Dask scheduler and every "
            f"worker need the same package as this machine: {code_version()}."
        )
    for worker, version in client.run(code_version, on_error="return").items():
        readable = version if isinstance(version, str) else "of an unknown version"
        check_version(code_version(), readable, worker)
    return client


@contextlib.contextmanager
def _interrupts_blocked() -> Iterator[None]:
    """Threads started here, and the workers they spawn, leave Ctrl-C to the driver."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting the tracker unblocks the signal, so it must not be left to the first worker.
    resource_tracker.ensure_running()
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
