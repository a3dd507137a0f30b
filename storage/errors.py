"""The errors for a user's mistake, and for a store that cannot be read or written."""


class InputError(ValueError):
    """An input, option or setting was refused. The message says where, why and what to do."""


class StoreError(ValueError):
    """The store cannot do what was asked. The message is written for the user.

    Most are no `InputError`, so that a full disk is not taken for a fault in the file being read.
    """


class StoreArgumentError(StoreError, InputError):
    """The caller named a store, table or query that cannot be used."""
