"""The error for a user's mistake. `storage` defines it, as some of its errors are of this kind."""

from tranchery.storage.errors import InputError

__all__ = ["InputError"]
