-- Two rows of the first ion that a long table lists twice in a sample, and how many such ions there are.
WITH repeated AS (
    SELECT min(rowid) AS first_row, max(rowid) AS last_row
    FROM measured
    WHERE psm IS NULL AND intensity > 0
    GROUP BY run, channel, protein, peptide, charge, fragment
    HAVING count(*) > 1
)
SELECT first_row, last_row, count(*) OVER ()
FROM repeated
ORDER BY first_row
LIMIT 1
