"""Prefect flows and the Dask cluster: what runs when and where."""
