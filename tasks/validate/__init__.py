"""Published tables and closed forms, beside what the package computes."""
