"""Tables: CSV, TSV, workbooks and Parquet.

Every format takes one path. `header` finds the row that names its columns, `table` loads those
columns into DuckDB as the typed view `cells`, and a query in sql/readers turns that into rows for
the store. So a format's module is little more than a map of `columns`.
"""
