-- For matches that no key has linked, the spectra within $seconds of their time.
WITH m AS (
    SELECT id, run, rt_s, floor(rt_s / $seconds) + unnest([-1, 0, 1]) AS slot
    FROM reported
    ANTI JOIN links USING (id)
    WHERE rt_s IS NOT NULL AND run IN (SELECT run FROM fragment_spectra)
)
SELECT id, spectrum_index, 'time' AS link, 9 AS doubt, false AS is_stated
FROM m
JOIN fragment_spectra AS s ON s.run = m.run AND floor(s.rt_s / $seconds) = m.slot
WHERE abs(s.rt_s - m.rt_s) <= $seconds
