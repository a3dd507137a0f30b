"""The error for inputs that cannot be priced."""


class PricingError(ValueError):
    """Inputs that cannot be priced or calibrated. The message is written for the user."""
