"""The store on disk and the DuckDB sessions over it."""
