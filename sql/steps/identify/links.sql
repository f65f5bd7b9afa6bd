-- The spectrum of each match. A kind of key is trusted for a run and engine if most of the spectra
-- that it names have a fitting precursor. Without a trusted key, only an exact precursor links.
WITH by_match AS (
    SELECT run, score_name, link, id, bool_or(is_near) AS is_near, bool_or(is_exact) AS is_exact
    FROM checked
    GROUP BY ALL
),
kinds AS (
    SELECT
        run, score_name, link,
        link <> 'time' AND count_if(is_near IS TRUE) * 2 >= count(is_near) AS is_trusted,
        count_if(is_exact IS TRUE) AS exact_links
    FROM by_match
    GROUP BY run, score_name, link
),
judged AS (
    SELECT
        *,
        bool_or(is_trusted AND exact_links > 0) OVER search AS has_trusted,
        exact_links * 2 >= max(exact_links) OVER search AS is_major
    FROM kinds
    WINDOW search AS (PARTITION BY run, score_name)
)
SELECT id, spectrum_index, link, rt_s, precursor_mz, charge
FROM checked
JOIN judged USING (run, score_name, link)
WHERE CASE
    WHEN link = 'time' THEN is_exact
    WHEN is_trusted AND is_stated THEN is_near IS NOT FALSE
    WHEN is_trusted AND is_major THEN is_near
    ELSE is_stated AND is_exact AND NOT has_trusted
END
QUALIFY row_number() OVER (
    PARTITION BY id
    ORDER BY is_exact DESC NULLS LAST, is_major DESC, doubt, seconds_apart, spectrum_index
) = 1
