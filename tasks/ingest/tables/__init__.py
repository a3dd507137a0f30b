"""Finding several tables on one sheet, and the titles that say what each holds.

`read` is the entry. `split` cuts the sheet wherever `headers` can match both sides, trying the rows
that `stacked` suggests. `titles` reads the text above a table, and `grid` does the cutting.
"""
