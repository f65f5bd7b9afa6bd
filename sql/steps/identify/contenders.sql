-- The best match of each spectrum and search. `badness` orders matches that share a `basis`.
-- `spectrum` is what tells a run's spectra apart: the link, else the file's surest key and the
-- charge, as engines search a spectrum of unknown charge once for each that they assume.
SELECT
    id, run, score_name, basis, is_decoy, is_rejected, q_value,
    coalesce(score, q_value, probability) IS NULL AS is_unscored,
    CASE basis WHEN 'engine' THEN q_value WHEN 'probability' THEN 1 - probability
        ELSE sign * score END AS badness,
    CASE
        WHEN spectrum_index IS NOT NULL THEN spectrum_index::UBIGINT
        ELSE hash(reported.charge, CASE
            WHEN scan IS NOT NULL AND (native_id IS NULL OR native_id ^@ 'controllerType='
                OR native_id ^@ 'scan=') THEN scan::VARCHAR
            ELSE coalesce(native_id, 'index=' || position, title, 'row ' || id)
        END)
    END AS spectrum
FROM reported
JOIN searches USING (run, score_name)
LEFT JOIN links USING (id)
QUALIFY row_number() OVER (
    PARTITION BY run, score_name, spectrum
    ORDER BY badness NULLS LAST, sign * score NULLS LAST, id
) = 1
