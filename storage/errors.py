"""The error for a store that cannot be read or written."""


class StoreError(Exception):
    """The store cannot do what was asked. The message is written for the user."""
