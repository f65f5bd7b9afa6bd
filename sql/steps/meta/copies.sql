-- Sets of studies whose effects are all the same: one study, given twice.
SELECT list(study ORDER BY study)
FROM (
    SELECT study, sum(hash(study_protein, contrast, log2fc, se)) AS fingerprint
    FROM study_effects
    GROUP BY study
)
GROUP BY fingerprint
HAVING count(*) > 1
ORDER BY ALL
