"""The one place that judges what a column's figures are, by their values and by their header.

`column` has what the header and options say of a unit, and `evidence` what a `sample` of the values
shows. `judge` weighs the two, and `proportions` does so for strikes, recoveries and weights.

`quote_types` reads each record's quote as a spread, an upfront or a price. It holds them as
`quotes` while `index_prices` and `upfronts` look for those of another type than the file says.

`guesses` serves drafts. The levels that all of these go by are in `tasks/plausible_levels.py`.
"""
