-- Each sought peptide's f in the run of the 18O sample alone (Ye et al. 2010). A peptide without one
-- gets that run's mean for peptides with the same last residue, or else its mean over all.
-- Reads: heavy_fits, sought_ions.
WITH by_peptide AS (
    SELECT sequence, avg(fit.f ORDER BY fit.f) AS f
    FROM heavy_fits
    WHERE fit.f IS NOT NULL
    GROUP BY sequence
),

by_residue AS (
    SELECT sequence[-1] AS residue, avg(f ORDER BY f) AS f FROM by_peptide GROUP BY residue
)

SELECT
    sequence,
    coalesce(by_peptide.f, by_residue.f, (SELECT avg(f ORDER BY f) FROM by_peptide)) AS f
FROM (SELECT DISTINCT sequence FROM sought_ions) AS sought
LEFT JOIN by_peptide USING (sequence)
LEFT JOIN by_residue ON residue = sought.sequence[-1]
