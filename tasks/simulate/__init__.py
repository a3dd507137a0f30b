"""A seeded synthetic history of the index "Synthetic IG", written as input files."""

from tasks.simulate.files import simulate

__all__ = ["simulate"]
