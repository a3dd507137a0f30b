"""Storing the rows that were read, with their history. Nothing here reads an input file.

`file_log` records each file, and `restatements` merges its rows into the market tables. `history`
keeps every row that any file gave: `precedence` decides which one applies, and `set_aside` holds
those that do not. `lost_rows` tells which files to ingest again after damage to the store, and
`unquoted` warns where an earlier quote stays in use.
"""
