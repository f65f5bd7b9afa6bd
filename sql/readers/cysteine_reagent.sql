-- The modification that every cysteine of the matches carries, if there is one, as a fixed modification.
SELECT min(tag) || '@C'
FROM (
    SELECT unnest(regexp_extract_all(regexp_replace(peptidoform, '(^|[^C])(\[[^\]]*\])+', '\1', 'g'), 'C(?:\[([^\]]*)\])?', 1)) AS tag
    FROM matches
    WHERE contains(sequence, 'C')
)
HAVING count(DISTINCT coalesce(tag, '')) = 1 AND min(tag) <> ''
