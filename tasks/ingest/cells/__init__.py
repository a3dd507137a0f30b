"""What a cell's text means. A parser raises ValueError with the cause, for the user to read.

There are parsers for `dates`, `numbers`, whole `quotes` such as 41.5%+500bp, and `labels` such as
tenors and tranches. `text` tidies a cell for all of them.
"""
