-- One row a PSM, with the `basis` of its q-value and a `sort_key` on that basis: lower is better.
-- A search is a run and a score. `is_outranked`: its search has a better PSM of the same spectrum.
-- Reads: search_results, links.
WITH decoy_ranges AS (
    SELECT score_name, quantile_disc(score, 0.05) AS low, quantile_disc(score, 0.95) AS high
    FROM search_results
    WHERE is_decoy AND higher_is_better IS NULL
    GROUP BY score_name
    HAVING count(score) >= 10
),
search_counts AS (
    SELECT
        run,
        score_name,
        CASE
            WHEN $own_q_values AND count(score) FILTER (is_decoy) > 0 THEN 'score'
            WHEN count(q_value) > 0 THEN 'engine'
            WHEN count(probability) > 0 THEN 'probability'
            WHEN count(score) > 0 THEN 'score'
            ELSE 'no score'
        END AS given,
        bool_and(higher_is_better) AS stated_direction,
        sign(covar_pop(score, q_value)) AS trend,
        count(*) FILTER (is_decoy) AS decoys,
        count(*) FILTER (NOT is_decoy AND score < low) AS below,
        count(*) FILTER (NOT is_decoy AND score > high) AS above
    FROM search_results
    LEFT JOIN decoy_ranges USING (score_name)
    GROUP BY run, score_name
),
-- Where the file does not say which way a score runs, its q-values do. Else higher is better, unless
-- ten or more decoys show the opposite: far more targets (three standard errors) lie below the
-- decoys' range than above it.
searches AS (
    SELECT
        run,
        score_name,
        coalesce(
            stated_direction,
            nullif(sum(trend) OVER pool, 0) < 0,
            sum(below - above) OVER pool <= 3 * sqrt(sum(below + above) OVER pool)
        ) AS higher_is_better,
        CASE
            WHEN given <> 'score' THEN given
            WHEN sum(decoys) OVER pool > 0 THEN 'decoys'
            ELSE 'no decoys'
        END AS basis,
        count(*) OVER (PARTITION BY run) AS searches_of_run
    FROM search_counts
    WINDOW pool AS (PARTITION BY score_name, given)
),
-- `spectrum` tells a run's spectra apart: by the link, else by all that the file says of them. A
-- spectrum that was searched at several assumed charges therefore becomes one only when linked.
keyed AS MATERIALIZED (
    SELECT
        id, psm.run, searches.* EXCLUDE (run), is_decoy, is_rejected, q_value,
        coalesce(score, q_value, probability) IS NULL AS is_unscored,
        if(searches.higher_is_better, -score, score) AS score_key,
        CASE basis WHEN 'engine' THEN q_value WHEN 'probability' THEN 1 - probability
            ELSE score_key END AS sort_key,
        CASE
            WHEN spectrum_index IS NOT NULL THEN spectrum_index::UBIGINT
            WHEN coalesce(native_id, title) IS NULL AND coalesce(scan, position) IS NULL
                THEN hash(id)
            ELSE hash(native_id, scan, position, title, psm.charge, psm.precursor_mz)
        END AS spectrum
    FROM search_results AS psm
    JOIN searches USING (run, score_name)
    LEFT JOIN links USING (id)
),
-- Only the spectra that have several PSMs are sorted.
outranked AS (
    SELECT id
    FROM keyed
    WHERE hash(run, spectrum) IN (
        SELECT hash(run, spectrum) FROM keyed GROUP BY ALL HAVING count(*) > 1
    )
    QUALIFY row_number() OVER (
        PARTITION BY run, score_name, spectrum
        ORDER BY sort_key NULLS LAST, score_key NULLS LAST, id
    ) > 1
)
SELECT *, id IN (FROM outranked) AS is_outranked
FROM keyed
