"""Several tables on one sheet, and the titles that say what each holds."""
