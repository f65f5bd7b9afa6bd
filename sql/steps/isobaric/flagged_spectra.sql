-- Each spectrum with the filters that it fails, and its peptidoform without the tag. Channels that
-- the design marks Empty do not count in the filters.
-- Reads: corrected_spectra, plexes, low_limits.
WITH run_forms AS (
    SELECT DISTINCT run, peptidoform, tag_mass
    FROM corrected_spectra
    JOIN plexes USING (run)
    WHERE peptidoform IS NOT NULL
),

stripped AS MATERIALIZED (
    SELECT peptidoform, tag_mass, without_tag(peptidoform, tag_mass) AS bare
    FROM (SELECT DISTINCT peptidoform, tag_mass FROM run_forms)
),

-- Many tables leave out fixed modifications, so a peptide counts as unlabelled only in a run where
-- others are written with the tag.
tagging AS (
    SELECT
        run,
        peptidoform,
        coalesce(bare, peptidoform) AS bare_peptidoform,
        bare IS NOT NULL AS has_tag,
        bare IS NULL AND count(bare) OVER (PARTITION BY run) > 0 AS is_unlabelled
    FROM run_forms
    LEFT JOIN stripped USING (peptidoform, tag_mass)
),

summarised AS (
    SELECT
        corrected_spectra.*,
        low_limit,
        -- A reporter that was not seen counts as 0 here: it makes the spectrum a weak one.
        list_sum(list_where(amounts, is_used)) / len(list_where(is_used, is_used)) AS mean_amount,
        list_max(list_where(raw, is_used)) AS strongest
    FROM corrected_spectra
    JOIN plexes USING (run)
    JOIN low_limits USING (run)
)

SELECT
    summarised.* EXCLUDE (peptidoform, low_limit, strongest),
    bare_peptidoform AS peptidoform,
    has_tag,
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
FROM summarised
LEFT JOIN tagging USING (run, peptidoform)
