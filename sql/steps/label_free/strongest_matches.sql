-- One row an ion of a run, with the time and FAIMS voltage of its most intense fragment spectrum.
-- Matches with no spectrum go by their q-values, and then the middle one in time is taken.
WITH ranked AS (
    SELECT
        accepted.*,
        fragments.faims_cv,
        fragments.base_peak,
        abs(accepted.rt_s - median(accepted.rt_s) OVER (PARTITION BY peptidoform, charge))
            AS from_middle
    FROM accepted
    LEFT JOIN (
        SELECT spectrum_index, faims_cv, list_max(intensity) AS base_peak
        FROM spectra
        WHERE ms_level > 1
    ) AS fragments USING (spectrum_index)
)

SELECT run, sequence, peptidoform, charge, faims_cv, rt_s
FROM ranked
QUALIFY row_number() OVER (
    PARTITION BY peptidoform, charge ORDER BY base_peak DESC, q_value, from_middle, rt_s, faims_cv
) = 1
