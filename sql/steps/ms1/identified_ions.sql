-- One row a run and ion that it has identified. An ion's signal differs between FAIMS voltages, so
-- every run measures it at the voltage where it was identified most often, if the run has that one.
-- Reads: chosen_psms, tried_voltages, scan_ranges.
WITH strongest_voltages AS (
    SELECT run, peptidoform, charge, first(faims_cv ORDER BY area DESC, faims_cv) AS faims_cv
    FROM tried_voltages
    GROUP BY ALL
),

votes AS (
    SELECT
        peptidoform,
        charge,
        if(tried.run IS NULL, chosen_psms.faims_cv, tried.faims_cv) AS faims_cv,
        count(*) AS n_runs
    FROM chosen_psms
    LEFT JOIN strongest_voltages AS tried USING (run, peptidoform, charge)
    GROUP BY ALL
)

SELECT chosen_psms.* REPLACE (votes.faims_cv AS faims_cv), NULL::DOUBLE AS transfer_q_value
FROM chosen_psms
JOIN votes USING (peptidoform, charge)
SEMI JOIN scan_ranges
    ON scan_ranges.run = chosen_psms.run AND scan_ranges.faims_cv IS NOT DISTINCT FROM votes.faims_cv
QUALIFY row_number() OVER (
    PARTITION BY run, peptidoform, charge ORDER BY n_runs DESC, votes.faims_cv
) = 1
