-- The table that MSstats' dataProcess takes. It has a row for each feature in each run of the
-- fractions in which the feature was seen. A channel that is a sample of its own is a Run.
WITH features AS (
    SELECT DISTINCT protein, peptidoform, charge, fragment, fraction
    FROM exported_ions
    JOIN exported_samples USING (run, channel)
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
FROM (SELECT *, (charge, fragment) AS form FROM features) AS f
JOIN exported_samples AS s USING (fraction)
LEFT JOIN (SELECT * EXCLUDE (charge, fragment), (charge, fragment) AS form FROM exported_ions)
    USING (protein, peptidoform, form, run, channel)
WHERE NOT is_isobaric AND condition <> 'Empty'
ORDER BY ALL
