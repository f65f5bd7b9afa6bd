-- The best PSM of each spectrum that has several candidates; of equal ones, the first.
-- It gets the proteins of all candidates with its sequence, counting I and L as the same, and is a
-- decoy only if all of those are.
-- Reads: candidates.
WITH best AS (
    SELECT *
    FROM candidates
    QUALIFY row_number() OVER (
        PARTITION BY spectrum
        ORDER BY
            probability DESC NULLS LAST,
            if(higher_is_better IS FALSE, score, -score) NULLS LAST,
            q_value NULLS LAST,
            row
    ) = 1
),
same_sequence AS (
    SELECT
        best.row,
        flatten(list(other.proteins ORDER BY other.row)) AS proteins,
        bool_and(other.is_decoy) AS is_decoy,
        bool_or(other.is_protein_c_term) AS is_protein_c_term
    FROM best
    JOIN candidates AS other
        ON other.spectrum = best.spectrum
        AND replace(other.sequence, 'I', 'L') = replace(best.sequence, 'I', 'L')
    GROUP BY best.row
)
SELECT best.* REPLACE (
    list_filter(same_sequence.proteins, lambda p, i: list_position(same_sequence.proteins, p) = i) AS proteins,
    same_sequence.is_decoy AS is_decoy,
    same_sequence.is_protein_c_term AS is_protein_c_term
)
FROM best
JOIN same_sequence USING (row)
