-- One row a PSM of MaxQuant. msms.txt gives the fragmented m/z only as an offset from the calculated one.
-- Reads: cells, heavy_forms.
WITH second_peptides AS (
    -- These were co-fragmented with another peptide, which was the spectrum's precursor.
    SELECT row
    FROM cells AS second
    SEMI JOIN (FROM cells WHERE type IS DISTINCT FROM 'MULTI-SECPEP') AS first USING (run, scan)
    WHERE type = 'MULTI-SECPEP'
)
SELECT
    run,
    scan,
    rt_min * 60 AS rt_s,
    mobility,
    coalesce(
        observed_mz,
        CASE WHEN coalesce(cells.state, 0) <= 0 THEN calculated_mz * (1 + precursor_ppm / 1e6) END
    ) AS precursor_mz,
    charge,
    coalesce(form, maxquant_peptide(peptide)) AS peptidoform,
    calculated_mz + coalesce(shift, 0) / charge AS reported_mz,
    names_in(coalesce(proteins, protein), ';') AS proteins,
    is_decoy,
    score,
    'Andromeda score' AS score_name,
    true AS higher_is_better,
    CASE WHEN pep < 1 THEN 1 - pep WHEN pep >= 1 THEN 0 END AS probability,
    row IN (FROM second_peptides) AS is_second_peptide
FROM cells
LEFT JOIN heavy_forms ON heavy_forms.given = maxquant_peptide(peptide) AND heavy_forms.state = cells.state
WHERE scan IS NOT NULL
ORDER BY row
