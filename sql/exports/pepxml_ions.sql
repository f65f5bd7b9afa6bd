-- One row an ion of some runs. Each usable channel has its area, its ratio over the reference
-- channel, and the first and last MS1 scan of its peak.
-- Reads: ion_quantities, ion_ratios, spectra.
WITH scans AS (
    SELECT run, rt_s, coalesce(scan, spectrum_index + 1) AS number
    FROM spectra
    WHERE study = $study AND ms_level = 1 AND run IN (SELECT unnest($runs))
),
over_reference AS (
    SELECT run, channel, peptidoform, charge, ratio FROM ion_ratios WHERE study = $study
    UNION
    SELECT run, reference, peptidoform, charge, 1 FROM ion_ratios WHERE study = $study
),
channels AS (
    SELECT run, channel, peptidoform, charge, intensity, ratio, rt_start_s, rt_end_s
    FROM ion_quantities
    JOIN over_reference USING (run, channel, peptidoform, charge)
    WHERE study = $study AND run IN (SELECT unnest($runs))
        AND is_usable AND intensity > 0 AND ratio > 0
)
SELECT
    c.run,
    peptidoform,
    charge,
    map(
        list(channel),
        list({
            'intensity': intensity, 'ratio': ratio,
            'first_scan': coalesce(opening.number, 0), 'last_scan': coalesce(closing.number, 0)
        })
    ) AS channels
FROM channels AS c
ASOF LEFT JOIN scans AS opening ON opening.run = c.run AND c.rt_start_s <= opening.rt_s
ASOF LEFT JOIN scans AS closing ON closing.run = c.run AND c.rt_end_s >= closing.rt_s
GROUP BY c.run, peptidoform, charge
