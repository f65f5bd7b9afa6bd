-- Each peptide as the file writes it, with its sequence and peptidoform.
-- A text that isostore cannot read stays as it is, so that its ions stay apart. Its sequence is still
-- known if only a modification is unknown, or if modified residues are in lower case, as Proteome
-- Discoverer has them in [K].aAISQLr.[S]. Any other text, such as Pep12, is its own sequence.
WITH unflanked AS (
    SELECT
        *,
        CASE WHEN mass IS NULL THEN regexp_replace(
            regexp_replace(given, '^(?:\[[A-Z-]*\]|[A-Z-])\.(.+)\.(?:\[[A-Z-]*\]|[A-Z-])$', '\1'),
            '\[[^\]]*\]-?|\((?:[^()]|\([^()]*\))*\)|^_|_$', '', 'g'
        ) END AS letters
    FROM resolved
)
SELECT
    given,
    peptidoform,
    mass IS NOT NULL AS is_understood,
    CASE
        WHEN mass IS NOT NULL THEN sequence
        WHEN regexp_full_match(letters, '[A-Za-z]+') THEN upper(letters)
        ELSE given
    END AS sequence
FROM unflanked
