"""The one place that judges what a column's figures are, by their values and by their header.

`column` has what the header and options say, and `evidence` what the values show. `judge` weighs
the two. `proportions` does so for strikes, recoveries and weights, while `index_prices` and
`upfronts` tell the types of quote apart. The levels are in `tasks/plausible_levels.py`.
"""
