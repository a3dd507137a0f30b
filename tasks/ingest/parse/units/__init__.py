"""The one place that judges what a column's figures are, by their values and by their header.

`judge` settles units and `quote_types` tells spreads from upfronts and prices. Both go by the
`evidence` for each field, whose thresholds are in `tasks/plausible_levels.py`.
"""
