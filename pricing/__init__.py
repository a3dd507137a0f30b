"""Curves, contracts, the loss engine, models and calibration. Decimals only, no I/O."""
