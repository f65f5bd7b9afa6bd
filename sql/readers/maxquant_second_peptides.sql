-- The rows of peptides that were fragmented along with another, which was the spectrum's precursor.
SELECT row
FROM cells AS second
SEMI JOIN (FROM cells WHERE type IS DISTINCT FROM 'MULTI-SECPEP') AS first USING (run, scan)
WHERE type = 'MULTI-SECPEP'
