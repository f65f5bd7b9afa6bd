-- One row a site of a sequence with the modification at `places`, with its best probability in the
-- study. Labels, charges and other modifications do not count. $names are what the files call it.
-- Reads: scored_forms, forms.
WITH sites AS (
    SELECT sequence, places, localizations, unnest(places) AS place
    FROM scored_forms
    JOIN forms USING (peptidoform)
),
scored AS (
    SELECT
        sequence, places, place,
        [e FOR e IN localizations IF e.modification IS NULL OR list_contains($names::VARCHAR[], e.modification)] AS own,
        list_max([e.probability FOR e IN own IF coalesce(e.position, place) = place]) AS stated,
        -- A tool that scores the modification leaves out the residues that have no chance.
        place BETWEEN 1 AND length(sequence) AND list_bool_or([e.modification IS NOT NULL FOR e IN own]) AS is_scored
    FROM sites
)
SELECT sequence, places, place, max(coalesce(stated, if(is_scored, 0, NULL))) AS localization
FROM scored
GROUP BY ALL
