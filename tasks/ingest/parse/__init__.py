"""From sheets of cells to typed rows. `reader` runs the stages in this order.

1. `matching` chooses each sheet's layout, and `header` maps its columns to fields.
2. `data_rows` and `unpivot` take the cells out as records, which `curve_points` completes.
3. `records` parses them, through `label_columns` and `number_columns`.
4. `row_refusals`, `row_warnings` and `duplicates` check them.
"""
