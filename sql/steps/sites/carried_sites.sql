-- One row an ion and a site that it carries. `left_out` says why it does not count, and `unit` names
-- the site in summaries and tests.
-- Reads: modified_peptides, placed_peptides, probabilities.
WITH carried AS (
    SELECT *, unnest(list_distinct(places)) AS place FROM modified_peptides
),
named AS (
    SELECT
        ion, protein, accession, localization, n_values, is_shared, is_isomer, is_ambiguous,
        len(places) > 1 AS is_multiple,
        if(place < 0, NULL, greatest(1, least(place, length(sequence)))) AS in_peptide,
        (start + in_peptide - 1)::INTEGER AS position,
        sequence[in_peptide] AS residue,
        CASE WHEN place = 0 THEN 'N-term ' WHEN place > length(sequence) THEN 'C-term ' ELSE '' END
            || coalesce(residue || position, sequence[:in_peptide] || '*' || sequence[in_peptide + 1:]) AS name,
        CASE
            WHEN exclusion IS NOT NULL THEN exclusion
            WHEN place < 0 OR localization < $min_localization THEN 'not_localized'
            -- A match between runs has no spectrum, and the one that it came from is not in the study.
            WHEN localization IS NULL AND is_transferred AND $min_localization > 0 AND count(localization) OVER () > 0
                THEN 'not_localized'
            WHEN start IS NULL AND NOT $keep_unplaced THEN 'unplaced'
        END AS unfit
    FROM carried
    LEFT JOIN placed_peptides USING (protein, sequence)
    LEFT JOIN probabilities USING (sequence, places, place)
    -- A modification of unknown position gets a row only if the ion has no other.
    WHERE place >= 0 OR list_max(places) < 0
),
-- A change of an ion with several sites may be that of any of them. So it gives way at a site that
-- has an ion of its own, if that was measured at least half as often.
judged AS (
    SELECT
        *,
        max(n_values) FILTER (unfit IS NULL AND NOT is_multiple) OVER same_site AS n_alone,
        max(n_values) FILTER (unfit IS NULL AND is_multiple) OVER same_site AS n_together,
        -- Where members of a group have different sites of one name, the accession tells them apart.
        min(accession) OVER same_name <> max(accession) OVER same_name AS has_namesake
    FROM named
    WINDOW same_site AS (PARTITION BY protein, accession, name), same_name AS (PARTITION BY protein, name)
)
SELECT
    ion, protein, accession, position, residue, localization, is_shared, is_isomer, is_ambiguous, is_multiple,
    if(has_namesake, accession || ' ' || name, name) AS site,
    printf('site %09d', dense_rank() OVER (ORDER BY protein, position, site)) AS unit,
    coalesce(unfit, if(is_multiple AND 2 * n_alone >= n_together, 'multiply_modified', NULL)) AS left_out
FROM judged
