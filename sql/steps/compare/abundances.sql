-- One row a protein and compared sample, with the abundance and its error variance. An abundance
-- that shares no ion with the protein's others is not `is_comparable`: it counts as observed, but
-- enters no model.
-- Reads: summaries, compared_samples.
WITH numbered AS (
    SELECT protein, (row_number() OVER (ORDER BY protein) - 1)::INTEGER AS protein_index
    FROM (SELECT DISTINCT protein FROM summaries)
),
measured AS (
    SELECT
        protein, protein_index, sample, sample_index, condition, log2_abundance,
        if(log2_se > 0, log2_se * log2_se, NULL) AS stated_variance,
        greatest(n_ions, 1) AS n_ions,
        has_flag(flag, 'contaminant') AS is_contaminant,
        has_flag(flag, 'no_reference') AS lacks_reference,
        NOT has_flag(flag, 'no_shared_ions') AS is_comparable
    FROM summaries
    JOIN numbered USING (protein)
    JOIN compared_samples USING (sample)
    WHERE log2_abundance IS NOT NULL
),
-- An abundance without a standard error gets the variance that is typical of its number of ions.
-- If none has one, only the number of ions counts.
typical AS (
    SELECT coalesce(median(stated_variance * n_ions), 1) AS ion_variance
    FROM measured
    WHERE is_comparable
)
SELECT measured.*, coalesce(stated_variance, ion_variance / n_ions) AS error_variance
FROM measured, typical
