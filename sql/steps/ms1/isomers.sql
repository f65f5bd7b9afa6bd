-- The ions of a run that were measured on the same peak as another: they have one charge, one m/z
-- in every channel and one apex. Each has the whole peak's area, so only one is counted in protein
-- summaries. That is the one which most runs identified, so that runs agree on it.
-- Reads: fits, sought_ions.
WITH limits AS (
    SELECT 3e-6 AS relative_mz, 0.25 AS apex_fwhms, 0.02 AS relative_mobility
),

identifications AS (
    SELECT peptidoform, charge, count(*) FILTER (transfer_q_value IS NULL) AS n_runs
    FROM sought_ions
    GROUP BY ALL
),

found AS MATERIALIZED (
    SELECT
        run, peptidoform, charge, faims_cv, mobility, channel_mz, fit.rt_s, fit.fwhm_s,
        {'is_flagged': label_flag IS NOT NULL, 'rarity': -n_runs, 'name': peptidoform} AS precedence
    FROM fits
    JOIN (SELECT run, peptidoform, charge, label_flag FROM sought_ions) USING (run, peptidoform, charge)
    JOIN identifications USING (peptidoform, charge)
    WHERE fit.rt_s IS NOT NULL
),

-- Bins of 0.01 in m/z let the ions be joined on equality.
binned AS (
    SELECT *, unnest([floor(100 * channel_mz[1] - 0.5), floor(100 * channel_mz[1] + 0.5)]) AS bin
    FROM found
)

SELECT own.run, own.peptidoform, own.charge, bool_and(own.precedence < other.precedence) AS is_counted
FROM binned AS own
JOIN found AS other
    ON other.run = own.run AND other.charge = own.charge AND floor(100 * other.channel_mz[1]) = own.bin
CROSS JOIN limits
WHERE own.peptidoform <> other.peptidoform
    AND own.faims_cv IS NOT DISTINCT FROM other.faims_cv
    AND abs(own.channel_mz[1] / other.channel_mz[1] - 1) <= relative_mz
    AND abs(own.channel_mz[-1] / other.channel_mz[-1] - 1) <= relative_mz
    AND abs(own.rt_s - other.rt_s) <= apex_fwhms * coalesce(greatest(own.fwhm_s, other.fwhm_s), 0)
    AND coalesce(abs(own.mobility / other.mobility - 1) <= relative_mobility, true)
GROUP BY ALL
