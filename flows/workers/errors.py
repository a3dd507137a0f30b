"""Errors that a caller can catch without importing Dask."""

from tranchery.tasks.errors import InputError


class ClusterLost(InputError):
    """The scheduler is gone, or all of its workers are."""
