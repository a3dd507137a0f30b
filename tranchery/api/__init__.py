"""The documented Python API. The package `tranchery` exports each module's `__all__`."""
