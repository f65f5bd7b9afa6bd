-- The plain design table, whose columns are the store's.
FROM cells
