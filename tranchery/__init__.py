"""Tranchery."""
