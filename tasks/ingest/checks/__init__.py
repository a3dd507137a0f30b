"""Checking records once they are typed and in the store's units.

`refusals` finds the rows that refuse a file, and `warnings` those that only deserve a look.
`duplicates` joins a file's records and refuses two values for one key. `unused_columns` names the
columns that nothing was read from.
"""
