"""Table schemas, atomic Parquet writes and queries."""
