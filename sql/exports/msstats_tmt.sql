-- The table that MSstatsTMT's proteinSummarization takes: one row an ion, run and channel. It has no
-- column for fractions, so they are summed under the name of the first one's run. Shared peptides
-- are left out, and a value that a flag makes unusable is missing. SILAC forms are proteins of their
-- own, as in `summarize`.
-- Reads: ion_quantities, _silac_forms, msstats_samples.
WITH merged AS (
    SELECT *, min(run) OVER (PARTITION BY measurement) AS first_run
    FROM msstats_samples
    WHERE is_isobaric
),
numbered AS (
    SELECT *, dense_rank() OVER (PARTITION BY mixture ORDER BY first_run) AS repetition FROM merged
)
SELECT
    coalesce(protein_form, protein) AS ProteinName,
    peptidoform AS PeptideSequence,
    charge AS Charge,
    concat_ws('_', peptidoform, charge) AS PSM,
    mixture AS Mixture,
    repetition AS TechRepMixture,
    first_run AS Run,
    channel AS Channel,
    condition AS Condition,
    if(condition IN ('Norm', 'Empty'), condition, subject) AS BioReplicate,
    sum(intensity ORDER BY intensity) FILTER (is_usable) AS Intensity
FROM ion_quantities
LEFT JOIN _silac_forms USING (study, protein, peptidoform)
JOIN numbered USING (run, channel)
WHERE study = $study AND protein IS NOT NULL AND NOT is_shared AND exclusion IS NULL
GROUP BY ALL
ORDER BY ALL
