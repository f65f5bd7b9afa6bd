-- Each spectrum with the filters that it fails. Channels marked Empty have no say in them.
WITH judged AS (
    SELECT
        corrected.*,
        low_limit,
        -- A reporter that was not seen counts as 0 here: it makes the spectrum a weak one.
        list_sum(list_where(amounts, is_used)) / len(list_where(is_used, is_used)) AS mean_amount,
        list_max(list_where(raw, is_used)) AS strongest
    FROM corrected
    JOIN plexes USING (run)
    JOIN low_limits USING (run)
)
SELECT
    judged.* EXCLUDE (peptidoform, low_limit, strongest),
    bare_peptidoform AS peptidoform,
    list_filter(
        [
            CASE
                WHEN spectrum_index IS NULL AND psm IS NULL THEN 'unlinked'
                WHEN mean_amount IS NULL THEN 'no_reporters'
            END,
            CASE WHEN is_unlabelled THEN 'unlabelled' END,
            CASE WHEN purity < $min_purity THEN 'low_purity' END,
            CASE WHEN strongest > $saturation THEN 'saturated' END,
            CASE WHEN mean_amount < low_limit THEN 'low_intensity' END
        ],
        lambda word: word IS NOT NULL
    ) AS flags
FROM judged
LEFT JOIN tagless USING (run, peptidoform)
