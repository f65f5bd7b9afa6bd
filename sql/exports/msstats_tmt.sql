-- The table that MSstatsTMT's proteinSummarization takes. It knows no fractions, so they are added
-- up, under the name of the first one's run.
WITH merged AS (
    SELECT *, min(run) OVER (PARTITION BY measurement) AS first_run
    FROM exported_samples
    WHERE is_isobaric
),
numbered AS (
    SELECT *, dense_rank() OVER (PARTITION BY mixture ORDER BY first_run) AS repetition FROM merged
)
SELECT
    protein AS ProteinName,
    peptidoform AS PeptideSequence,
    charge AS Charge,
    concat_ws('_', peptidoform, charge) AS PSM,
    mixture AS Mixture,
    repetition AS TechRepMixture,
    first_run AS Run,
    channel AS Channel,
    condition AS Condition,
    if(condition IN ('Norm', 'Empty'), condition, subject) AS BioReplicate,
    sum(intensity ORDER BY intensity) AS Intensity
FROM exported_ions
JOIN numbered USING (run, channel)
GROUP BY ALL
ORDER BY ALL
