-- Each MS2's purity: the precursor's over all signal in its window, both interpolated between the
-- MS1 scans before and after. NULL where neither scan shows the precursor.
WITH signals AS (
    SELECT
        unnest(ms2_indexes) AS spectrum_index,
        unnest(weights) AS weight,
        unnest(isolated_signal(mz, intensity, is_centroid, windows)) AS signal
    FROM spectra
    JOIN isolations ON ms1_index = spectra.spectrum_index
    WHERE ms_level = 1
)
SELECT spectrum_index, sum(weight * signal.precursor) / sum(weight * signal.total) AS purity
FROM signals
GROUP BY spectrum_index
HAVING sum(weight * signal.precursor) > 0
