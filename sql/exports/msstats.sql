-- The table that MSstats' dataProcess takes: one row a feature and run, for the fractions in which
-- the feature was seen. A channel that is a sample of its own is a Run. Shared peptides are left
-- out, and a value that a flag makes unusable is missing.
-- Reads: ion_quantities, msstats_samples.
WITH ions AS (
    SELECT
        protein, peptidoform, (charge, fragment) AS feature, run, channel,
        charge, fragment, if(is_usable, intensity, NULL) AS intensity
    FROM ion_quantities
    WHERE study = $study AND protein IS NOT NULL AND NOT is_shared
),
features AS (
    SELECT DISTINCT protein, peptidoform, feature, charge, fragment, fraction
    FROM ions
    JOIN msstats_samples USING (run, channel)
    WHERE NOT is_isobaric
)
SELECT
    protein AS ProteinName,
    peptidoform AS PeptideSequence,
    coalesce(f.charge::VARCHAR, 'NA') AS PrecursorCharge,
    coalesce(f.fragment, 'NA') AS FragmentIon,
    'NA' AS ProductCharge,
    if(has_standard AND channel = 'heavy', 'H', 'L') AS IsotopeLabelType,
    condition AS Condition,
    subject AS BioReplicate,
    if(is_multiplexed AND NOT has_standard, s.run || '_' || s.channel, s.run) AS Run,
    fraction AS Fraction,
    intensity AS Intensity
FROM features AS f
JOIN msstats_samples AS s USING (fraction)
LEFT JOIN ions USING (protein, peptidoform, feature, run, channel)
WHERE NOT is_isobaric AND condition <> 'Empty'
ORDER BY ALL
