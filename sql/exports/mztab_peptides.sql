-- One row an ion, with its usable raw intensity by assay and its normalised one by study variable.
-- Reads: ion_quantities, _silac_forms, ion_values, psms, mztab_assays.
WITH measured AS (
    SELECT
        (protein, peptidoform, charge, fragment) AS ion,
        protein, peptidoform, charge, fragment,
        min(sequence) AS sequence,
        bool_or(is_shared) AS is_shared,
        median(rt_s) AS rt_s,
        map_from_entries(list((assay, intensity)) FILTER (is_usable)) AS by_assay,
        list_distinct(flatten(list(string_split(flag, ',')))) AS flags
    FROM (
        SELECT q.* REPLACE (coalesce(protein_form, protein) AS protein)
        FROM ion_quantities AS q
        LEFT JOIN _silac_forms USING (study, protein, peptidoform)
    )
    JOIN mztab_assays USING (run, channel)
    WHERE study = $study
    GROUP BY protein, peptidoform, charge, fragment
),
by_sample AS (
    SELECT
        (protein, peptidoform, charge, fragment) AS ion,
        variable,
        2 ** list_avg(list_sort(list(log2_intensity))) AS amount
    FROM ion_values
    JOIN (SELECT DISTINCT sample, variable FROM mztab_assays) USING (sample)
    WHERE study = $study
    GROUP BY ALL
),
normalised AS (
    SELECT ion, map(list(variable), list(amount)) AS by_variable FROM by_sample GROUP BY ion
),
-- A PSM's peptidoform includes its label and an ion's does not, so only unlabelled ions find a PSM.
identified AS (
    SELECT peptidoform, charge, min(q_value) AS q_value, min(calc_mz) AS calc_mz
    FROM psms
    WHERE study = $study AND is_accepted
    GROUP BY peptidoform, charge
)
SELECT * EXCLUDE (ion, flags), array_to_string(list_sort(flags), ',') AS flag
FROM measured
LEFT JOIN normalised USING (ion)
LEFT JOIN identified USING (peptidoform, charge)
ORDER BY protein, peptidoform, charge, fragment
