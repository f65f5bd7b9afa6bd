-- What the matches compete by. `badness` orders those that share a `basis`.
-- `spectrum` is what tells a run's spectra apart: the link, else all that the file says of it.
-- So a spectrum that was searched at several assumed charges becomes one only when it is linked.
SELECT
    id, run, score_name, basis, is_decoy, is_rejected, q_value,
    if(searches.higher_is_better, -score, score) AS score_badness,
    coalesce(score, q_value, probability) IS NULL AS is_unscored,
    CASE basis WHEN 'engine' THEN q_value WHEN 'probability' THEN 1 - probability
        ELSE score_badness END AS badness,
    CASE
        WHEN spectrum_index IS NOT NULL THEN spectrum_index::UBIGINT
        WHEN coalesce(native_id, title) IS NULL AND coalesce(scan, position) IS NULL THEN hash(id)
        ELSE hash(native_id, scan, position, title, reported.charge, reported.precursor_mz)
    END AS spectrum
FROM reported
JOIN searches USING (run, score_name)
LEFT JOIN links USING (id)
