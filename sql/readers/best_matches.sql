-- One row for each spectrum that has several in `contested`: the best, else the first.
-- It gets the proteins of all rows with its sequence, counting I and L as the same, and is a decoy
-- only if all those rows are.
WITH best AS (
    SELECT *
    FROM contested
    QUALIFY row_number() OVER (
        PARTITION BY spectrum
        ORDER BY
            probability DESC NULLS LAST,
            if(higher_is_better IS FALSE, score, -score) NULLS LAST,
            q_value NULLS LAST,
            row
    ) = 1
),
alike AS (
    SELECT
        best.row,
        flatten(list(other.proteins ORDER BY other.row)) AS proteins,
        bool_and(other.is_decoy) AS is_decoy,
        bool_or(other.is_protein_c_term) AS is_protein_c_term
    FROM best
    JOIN contested AS other
        ON other.spectrum = best.spectrum
        AND replace(other.sequence, 'I', 'L') = replace(best.sequence, 'I', 'L')
    GROUP BY best.row
)
SELECT best.* REPLACE (
    list_filter(alike.proteins, lambda p, i: list_position(alike.proteins, p) = i) AS proteins,
    alike.is_decoy AS is_decoy,
    alike.is_protein_c_term AS is_protein_c_term
)
FROM best
JOIN alike USING (row);
