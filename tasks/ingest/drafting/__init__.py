"""Drafting the options for a refused file, as one command that asks for all that is missing.

1. `table`, `headings`, `label_columns` and `quote_columns` tell what each column holds.
2. `shapes` and `per_name` turn that into the options of a `proposal`.
3. `missing_fields`, `quote_terms` and `named_tranches` add what only the user can answer.
4. `propose` joins them for a whole file, `trial` runs the reader with them, and `advice` words the
   result.

`saved_layout` keeps options that worked, written by `toml_text`. `dated_names` finds the date in a
file's name, for drafts and saved layouts.
"""
