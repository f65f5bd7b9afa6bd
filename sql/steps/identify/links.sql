-- One row a PSM of a run that has spectra: its spectrum, or in `outcome` why it has none.
-- A kind of key is trusted for a run and engine if most of the spectra that it names have a fitting
-- precursor. Without a trusted key, only an exact precursor links.
-- Reads: link_candidates, search_results, spectra.
WITH by_psm AS (
    SELECT run, score_name, link, id, bool_or(is_near) AS is_near, bool_or(is_exact) AS is_exact
    FROM link_candidates
    GROUP BY ALL
),
by_key AS (
    SELECT
        run, score_name, link,
        link <> 'time' AND count_if(is_near IS TRUE) * 2 >= count(is_near) AS is_trusted,
        count_if(is_exact IS TRUE) AS exact_links
    FROM by_psm
    GROUP BY run, score_name, link
),
-- A major key has at least half as many exact links as the best one.
key_quality AS (
    SELECT
        *,
        bool_or(is_trusted AND exact_links > 0) OVER search AS has_trusted,
        exact_links * 2 >= max(exact_links) OVER search AS is_major
    FROM by_key
    WINDOW search AS (PARTITION BY run, score_name)
),
linked AS (
    SELECT id, spectrum_index, link, rt_s, mobility, precursor_mz, charge
    FROM link_candidates
    JOIN key_quality USING (run, score_name, link)
    WHERE CASE
        WHEN link = 'time' THEN is_exact
        WHEN is_trusted AND is_stated THEN is_near IS NOT FALSE
        WHEN is_trusted AND is_major THEN is_near
        ELSE is_stated AND is_exact AND NOT has_trusted
    END
    QUALIFY row_number() OVER (
        PARTITION BY id
        ORDER BY is_exact DESC NULLS LAST, is_major DESC, priority, seconds_apart, spectrum_index
    ) = 1
),
-- PSMs that name a spectrum whose precursor does not fit them.
mismatched AS (
    SELECT id, arg_min((precursor_mz - $proton) * charge, (priority, spectrum_index)) AS mass
    FROM link_candidates
    ANTI JOIN linked USING (id)
    WHERE is_stated
    GROUP BY id
)
SELECT
    psm.id, run, linked.* EXCLUDE (id),
    CASE
        WHEN linked.id IS NOT NULL THEN 'linked'
        WHEN mismatched.id IS NOT NULL THEN 'other precursor'
        WHEN coalesce(native_id, title) IS NULL AND coalesce(scan, position) IS NULL
            AND psm.rt_s IS NOT NULL THEN 'only a time'
        ELSE 'no such spectrum'
    END AS outcome,
    -- If the file gives no observed m/z, the precursor may differ by modifications that it omits.
    if(psm.precursor_mz IS NULL AND calc_mass IS NOT NULL, mismatched.mass, NULL) AS unexplained_mass
FROM search_results AS psm
LEFT JOIN linked ON linked.id = psm.id
LEFT JOIN mismatched ON mismatched.id = psm.id
WHERE run IN (SELECT DISTINCT run FROM spectra)
