-- One row a spectrum, with its accepted PSM and a list of reporters before and after impurity
-- correction. An accepted PSM with no spectrum or no MS3 is here too, with NULL for the lists.
-- Reads: reporter_peaks, psms, reporters, plexes.
WITH identified AS (
    SELECT run, spectrum_index, sequence, peptidoform, charge, rt_s
    FROM psms
    WHERE is_accepted AND run IN (SELECT run FROM plexes WHERE NOT is_from_table)
),

from_spectra AS (
    FROM reporter_peaks FULL JOIN identified USING (run, spectrum_index)
),

table_rows AS (
    SELECT
        run, psm, sequence, peptidoform, charge,
        list(channel) AS given_channels,
        list(CASE WHEN intensity > 0 THEN intensity END) AS given
    FROM reporters
    GROUP BY ALL
),

from_tables AS (
    SELECT
        run, psm, sequence, peptidoform, charge,
        [given[list_position(given_channels, name)] FOR name IN channels] AS raw
    FROM table_rows
    JOIN plexes USING (run)
)

SELECT
    either.*,
    CASE WHEN mixing IS NULL OR raw IS NULL THEN raw ELSE correct_impurities(raw, mixing) END
        AS amounts
FROM (FROM from_spectra UNION ALL BY NAME FROM from_tables) AS either
JOIN plexes USING (run)
