"""Drafting the options for a refused file, as one command that asks for all that is missing.

`table`, `headings`, `label_columns` and `quote_columns` tell what each column holds. `shapes` and
`per_name` turn that into options, and `missing_fields` and `quote_terms` into questions. `propose`
joins them for a whole file, `trial` runs the reader with them, and `advice` words the result.
"""
