-- Ingested quantities, as one row an ion, run and channel.
--
-- Rows that repeat without a `psm` are parts of one signal, and are summed. Rows with a `psm` are
-- repeated measurements. With one channel the largest counts, so that the value does not grow with
-- the number of matches. With several, spectra are summed if they have just the channels of the
-- fullest one: any other would add to some channels only, and bend the ratios.
WITH given AS NOT MATERIALIZED (
    FROM assigned_quantities WHERE run IN (SELECT unnest($runs::VARCHAR[]))
),
matched AS (
    SELECT
        run, protein, peptidoform, charge, fragment, psm,
        list(DISTINCT channel ORDER BY channel) AS channels,
        max(intensity) AS height
    FROM given
    WHERE psm IS NOT NULL AND intensity > 0
    GROUP BY ALL
),
counted AS (
    FROM matched
    WINDOW best_first AS (
        PARTITION BY run, protein, peptidoform, charge, fragment
        ORDER BY len(channels) DESC, height DESC, psm
    )
    QUALIFY channels = first_value(channels) OVER best_first
        AND (len(channels) > 1 OR row_number() OVER best_first = 1)
),
marked AS (
    SELECT g.*, g.psm IS NULL OR c.psm IS NOT NULL AS counts
    FROM given AS g
    LEFT JOIN counted AS c
        ON c.run = g.run AND c.psm = g.psm AND c.peptidoform = g.peptidoform
        AND c.protein IS NOT DISTINCT FROM g.protein
        AND c.charge IS NOT DISTINCT FROM g.charge
        AND c.fragment IS NOT DISTINCT FROM g.fragment
),
combined AS (
    SELECT
        run, channel, sample, protein, sequence, peptidoform, charge, fragment,
        -- A value listed twice under one `psm`, or under none, is the same signal.
        list_sum(list_transform(
            list_sort(list_distinct(list({'psm': psm, 'value': intensity}) FILTER (counts))),
            lambda part: part.value
        )) AS total,
        bool_or(intensity > 0) AS is_measured,
        bool_and(is_transferred) FILTER (intensity > 0) AS is_transferred,
        bool_or(is_contaminant) AS is_contaminant
    FROM marked
    GROUP BY ALL
),
shared AS (
    SELECT sequence FROM given GROUP BY sequence HAVING min(protein) <> max(protein)
)
SELECT
    * EXCLUDE (total, is_measured),
    total AS intensity,
    coalesce(sequence IN (FROM shared), false) AS is_shared,
    CASE WHEN is_measured AND total IS NULL THEN 'partial_spectra' END AS flag
FROM combined
