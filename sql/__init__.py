"""Every table, view, macro and pipeline query of isostore, as .sql files."""
