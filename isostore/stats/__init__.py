"""Statistics on plain arrays. Nothing here knows of files, SQL or DuckDB."""
