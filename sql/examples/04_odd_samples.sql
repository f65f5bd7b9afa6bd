-- Is a sample unlike its replicates? Each is compared with the mean of the others in its condition.
-- A large median deviation or few proteins suggest a poor run, or a wrong line in the design.
-- The weight and flag are those that `compare` gave it.
WITH deviations AS (
    SELECT
        study,
        condition,
        sample,
        log2_abundance - avg(log2_abundance) OVER (
            PARTITION BY study, condition, protein
            ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW
        ) AS deviation
    FROM protein_quantities
    JOIN (SELECT DISTINCT study, sample, condition FROM samples) USING (study, sample)
)
SELECT
    study,
    condition,
    sample,
    count(*) AS n_proteins,
    round(median(abs(deviation)), 3) AS median_log2_deviation,
    round(any_value(weight), 2) AS weight,
    any_value(flag) AS flag
FROM deviations
LEFT JOIN sample_quality USING (study, sample)
GROUP BY study, condition, sample
ORDER BY median_log2_deviation DESC, study, sample;
