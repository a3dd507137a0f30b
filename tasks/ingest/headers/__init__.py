"""Matching a sheet's headers: which layout reads it, and which column gives each field.

`matching` tries the layouts on a sheet. For each, `header_row` reads the `top_rows` in turn as the
header, and keeps the best `column_map`. To fill that map, `column_groups` takes the headers that
hold fields, such as Spread_5Y, and `wide_history` and `price_fields` those of a history with
columns for each name. `needs` says what is still lacking, and `description` words the result.
`tranche_names` first puts points in place of names such as Mezz.
"""
