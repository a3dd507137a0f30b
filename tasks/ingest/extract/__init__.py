"""Taking the cells out of a matched sheet, as a `RawTable` with one record for each quote.

`data_rows` finds where the data starts and ends, and `unpivot` makes the records. `serial_dates`
and `curve_points` rewrite cells in their usual form. `label_columns` and `number_columns` parse one
field of such a table, the numbers still in the file's own units.
"""
