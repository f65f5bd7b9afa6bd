-- One row a style of number in the table, with its first example. The style says with which
-- decimal marks a number can be read.
-- Reads: numerals.
WITH styled AS (
    SELECT
        *,
        with_point(text) AS by_point,
        with_comma(text) AS by_comma,
        CASE
            WHEN by_point IS NULL AND by_comma IS NULL THEN 'neither'
            WHEN by_comma IS NULL THEN 'point'
            WHEN by_point IS NULL THEN 'comma'
            WHEN by_point = by_comma THEN 'whole'
            WHEN contains(text, ',') THEN 'ambiguous comma'
            ELSE 'ambiguous point'
        END AS style
    FROM (SELECT row, unnest($indexes) AS index, unnest(texts) AS text FROM numerals)
    WHERE NOT is_missing(text)
)
SELECT style, unnest(min({row: row, index: index, text: text}))
FROM styled
GROUP BY style
