"""The error for a user's mistake."""


class InputError(ValueError):
    """An input, option or setting was refused. The message says where, why and what to do."""
