-- One row an intensity of quantms' Parquet. Lists come as text. Since version 1, a row has a list of
-- channels and intensities in place of one of each.
-- Reads: cells.
WITH listed AS (
    SELECT
        *,
        regexp_extract_all(intensities, '\b(?:channel|label)\W: \W?([^,}]*?)\W?[,}]', 1) AS channels,
        regexp_extract_all(intensities, '\bintensity\W: ([^,}]*)', 1) AS amounts
    FROM cells
),
single AS (
    SELECT * REPLACE (
        unnest(coalesce(channels, [channel])) AS channel,
        unnest(coalesce(try_cast(amounts AS DOUBLE[]), [intensity])) AS intensity
    )
    FROM listed
)
SELECT * REPLACE (
    nullif(array_to_string(coalesce(try_cast(protein AS VARCHAR[]), [protein]), ';'), '') AS protein,
    nullif(array_to_string(coalesce(try_cast(gene AS VARCHAR[]), [gene]), ';'), '') AS gene,
    CASE WHEN NOT regexp_matches(channel, '(?i)^(LFQ|label.?free.*|NULL|)$') THEN channel END AS channel,
    -- The reporters of one spectrum belong together.
    CASE WHEN peptide IS NOT NULL AND regexp_matches(channel, '1[1-3]\d') THEN coalesce(spectrum, row::VARCHAR) END AS psm
)
FROM single
