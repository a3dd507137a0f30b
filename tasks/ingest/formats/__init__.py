"""From the bytes of a file to sheets of cells, whatever the format.

`unpack` opens `archives` and tells the formats apart. Each of `delimited` (with `encoding`),
`workbook`, `parquet`, `markit_xml` and `dataframe` gives a `sheet`. `far_cells` keeps stray cells
from widening it. `other_files` says what a file is if it is none of these.
"""
