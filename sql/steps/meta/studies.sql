-- One row a study: how many of its proteins another study has too, and the studies whose effects
-- are all the same as its own, which suggests one study given twice.
-- Reads: study_effects.
WITH proteins AS (
    SELECT *, count(*) OVER (PARTITION BY protein) > 1 AS is_matched
    FROM (SELECT DISTINCT study, study_protein, protein FROM study_effects)
),
overlap AS (
    SELECT
        study,
        min(study_protein) AS example,
        count(*) AS n_proteins,
        count(*) FILTER (is_matched) AS n_matched
    FROM proteins
    GROUP BY study
),
fingerprints AS (
    SELECT study, sum(hash(study_protein, contrast, log2fc, se)) AS fingerprint
    FROM study_effects
    GROUP BY study
)
SELECT overlap.*, list_sort(list(study) OVER (PARTITION BY fingerprint)) AS identical_studies
FROM overlap
JOIN fingerprints USING (study)
ORDER BY study
