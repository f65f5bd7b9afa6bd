-- Ingested quantities of $runs, as one row an ion, run and channel.
--
-- Rows that repeat without a `psm` are parts of one signal, and are summed. Rows with a `psm` are
-- repeated measurements. With one channel the largest counts, so that the value does not grow with
-- the number of PSMs. With several, spectra are summed if they have just the channels of the
-- fullest one: any other would add to some channels only, and bend the ratios.
-- Reads: assigned_quantities, protein_groups, sources.
WITH given AS NOT MATERIALIZED (
    FROM assigned_quantities
    WHERE run IN (SELECT unnest($runs::VARCHAR[]))
        -- Peptides meet the protein FDR later. The rows of a protein table have none, so they do here.
        AND (peptidoform IS NOT NULL OR protein NOT IN (SELECT protein FROM protein_groups WHERE NOT is_accepted))
),

-- Readers now store a value once however often a tool's report repeats it. Rows from a store of
-- format 1, known by their lack of `is_shared`, still have the copies.
runs_of_reports AS (
    SELECT run FROM sources
    WHERE content = 'quantities' AND format IN (
        'DIA-NN report', 'MaxQuant evidence.txt', 'MaxQuant peptides.txt', 'MSstats table',
        'Skyline report', 'wide quantity table'
    )
),

spectra AS (
    SELECT
        run, protein, peptidoform, charge, fragment, psm,
        list(DISTINCT channel ORDER BY channel) AS channels,
        max(intensity) AS height
    FROM given
    WHERE psm IS NOT NULL AND intensity > 0
    GROUP BY ALL
),

counted_spectra AS (
    FROM spectra
    WINDOW best_first AS (
        PARTITION BY run, protein, peptidoform, charge, fragment
        ORDER BY len(channels) DESC, height DESC, psm
    )
    QUALIFY channels = first_value(channels) OVER best_first
        AND (len(channels) > 1 OR row_number() OVER best_first = 1)
),

parts AS (
    SELECT given.*, counted.psm IS NOT NULL AS is_counted_psm
    FROM given
    LEFT JOIN counted_spectra AS counted
        ON counted.run = given.run AND counted.psm = given.psm
        AND counted.peptidoform = given.peptidoform
        AND counted.protein IS NOT DISTINCT FROM given.protein
        AND counted.charge IS NOT DISTINCT FROM given.charge
        AND counted.fragment IS NOT DISTINCT FROM given.fragment
),

ions AS (
    SELECT
        run, channel, sample, protein, sequence, peptidoform, charge, fragment,
        -- Sorted, so that the sums repeat exactly.
        list_sort(list({'psm': psm, 'value': intensity}) FILTER (psm IS NULL OR is_counted_psm))
            AS summands,
        bool_or(intensity > 0) AS is_measured,
        bool_and(is_transferred) FILTER (intensity > 0) AS is_transferred,
        bool_or(is_contaminant) AS is_contaminant,
        bool_or(is_shared) AS is_shared
    FROM parts
    GROUP BY ALL
),

shared_peptides AS (
    SELECT sequence FROM given GROUP BY sequence HAVING min(protein) <> max(protein)
)

SELECT
    * EXCLUDE (summands, is_measured, is_shared, has_copies),
    -- A value that is listed twice under one `psm` is the same signal.
    list_sum([
        part.value FOR part, i IN summands
        IF (part.psm IS NULL AND NOT has_copies) OR i = 1 OR part IS DISTINCT FROM summands[i - 1]
    ]) AS intensity,
    ions.is_shared IS true OR coalesce(sequence IN (FROM shared_peptides), false) AS is_shared,
    CASE WHEN is_measured AND intensity IS NULL THEN ['partial_spectra'] END AS channel_flags
FROM (SELECT *, is_shared IS NULL AND run IN (FROM runs_of_reports) AS has_copies FROM ions) AS ions
