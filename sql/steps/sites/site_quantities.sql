-- The rows of `site_quantities`.
-- Reads: summaries, sites.
SELECT
    sites.protein, position, residue, modification, site, sample, log2_abundance, log2_se, n_ions,
    nullif(concat_ws(',', flag, site_flag), '') AS flag
FROM summaries
JOIN sites ON sites.unit = summaries.protein
ORDER BY unit, sample
