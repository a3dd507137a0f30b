"""A user's own cluster, cheap enough to start for one test."""

import contextlib

import dask
from distributed import Client, LocalCluster


@contextlib.contextmanager
def threaded_client():
    """Its one worker runs in this process, without a nanny."""
    quiet = {"distributed.worker.profile.enabled": False, "distributed.comm.timeouts.connect": "2s"}
    with (
        dask.config.set(quiet),
        LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
