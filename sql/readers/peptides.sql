-- Each peptide as the file writes it, with its sequence and peptidoform.
-- A text that is no peptide to isostore stays as it is, so that its ions stay apart. Its sequence is
-- still known if it is Proteome Discoverer's, with modified residues in lower case: `[K].aAISQLr.[S]`.
SELECT
    given,
    peptidoform,
    mass IS NOT NULL AS is_understood,
    CASE
        WHEN mass IS NOT NULL THEN sequence
        ELSE coalesce(
            nullif(upper(regexp_extract(given, '^(?:\[[A-Z-]*\]\.)?([A-Za-z]+)(?:\.\[[A-Z-]*\])?$', 1)), ''),
            sequence,
            given
        )
    END AS sequence
FROM resolved
