"""Turning a `RawTable` into `Records`, which have the typed columns of a market table.

`parse` reads the labels, and then has `units` read the numbers. `series` supplies a series that the
file does not state, `versions` leaves out an index's older versions, and `index_rows` ties rows
such as Index or Ref to the tranches around them.
"""
