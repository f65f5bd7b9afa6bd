-- One row a numbered ion of a peptide, with its sequence, the `places` in it that have the
-- modification, and how often it was measured.
-- Reads: ions, forms, ion_quantities.
WITH measured AS (
    SELECT
        peptidoform, charge, fragment,
        min(sequence) AS sequence,
        count(*) FILTER (intensity > 0 AND is_usable) AS n_values,
        bool_or(is_shared) AS is_shared,
        bool_and(is_transferred) AS is_transferred,
        bool_or(flag IS NOT NULL AND has_flag(flag, 'isomer')) AS is_isomer
    FROM ion_quantities
    GROUP BY ALL
)
SELECT i.ion, i.protein, i.exclusion, sequence, places, n_values, is_shared, is_transferred, is_isomer
FROM ions AS i
JOIN measured AS m
    ON m.peptidoform = i.peptidoform
    AND m.charge IS NOT DISTINCT FROM i.charge AND m.fragment IS NOT DISTINCT FROM i.fragment
LEFT JOIN forms ON forms.peptidoform = i.peptidoform
