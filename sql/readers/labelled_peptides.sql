-- The peptidoforms that carry heavy atoms and are measured as light, medium or heavy.
SELECT DISTINCT peptidoform
FROM peptides
WHERE is_understood
    AND regexp_matches(peptidoform, 'Label:|Formula:')
    AND given IN (
        SELECT peptide FROM measured JOIN channel_names ON channel = channel_names.given
        WHERE spelled IN ('light', 'medium', 'heavy')
    )
