-- One row an ion and run: the sum of its spectra that pass the filters. If none does, it is the sum
-- of them all, marked as not usable and with their flags.
WITH judged AS (
    SELECT
        *,
        len(flags) = 0 AS passes,
        bool_or(passes) OVER (PARTITION BY run, peptidoform, charge) AS is_usable
    FROM flagged
    WHERE peptidoform IS NOT NULL
),
gathered AS (
    SELECT
        run,
        peptidoform,
        charge,
        is_usable,
        min(sequence) AS sequence,
        arg_max(rt_s, (passes, mean_amount, rt_s)) AS rt_s,
        -- Sorted, so that the sums repeat exactly.
        list_sort(list(amounts) FILTER (passes = is_usable AND amounts IS NOT NULL)) AS amount_lists,
        list_sort(list_distinct(flatten(list(flags)))) AS flags,
        bool_or(NOT passes AND mean_amount IS NOT NULL) AS has_filtered
    FROM judged
    GROUP BY run, peptidoform, charge, is_usable
)
SELECT
    * EXCLUDE (flags, has_filtered),
    CASE WHEN NOT is_usable THEN flags WHEN has_filtered THEN ['spectra_filtered'] ELSE [] END
        AS flags,
    sum_reporters(amount_lists) AS sums
FROM gathered
