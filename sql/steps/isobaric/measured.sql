-- One row an MS2, with its reporters and purity. Of several MS3 scans, the strongest counts.
WITH strongest AS (
    SELECT
        ms2_index,
        arg_max(reporter_index, (coalesce(list_sum(found.intensity), 0), reporter_index))
            AS reporter_index
    FROM picked
    GROUP BY ms2_index
)
SELECT
    $run::VARCHAR AS run,
    ms2_index AS spectrum_index,
    reporter_index,
    found.mz AS found_mz,
    found.intensity AS raw,
    purity
FROM picked
SEMI JOIN strongest USING (reporter_index)
LEFT JOIN purities ON purities.spectrum_index = ms2_index
