-- The candidate peaks of each peptide in one run, with the area of each of its assays. An assay with
-- a chromatogram but no peak has one row, in which the peak's columns are NULL.
-- Reads: run_assays, chromatograms.
WITH near AS (
    SELECT
        c.run,
        run_assays.assay,
        run_assays.peptidoform,
        c.native_id,
        c.rt_s,
        c.intensity,
        abs(c.precursor_mz - run_assays.precursor_mz) + abs(c.product_mz - run_assays.product_mz)
            AS distance,
        run_assays.expected_rt_s BETWEEN c.rt_s[1] AND c.rt_s[-1] AS is_on_time
    FROM run_assays
    JOIN chromatograms AS c
        ON c.precursor_mz >= run_assays.precursor_mz - $tolerance
        AND c.precursor_mz <= run_assays.precursor_mz + $tolerance
        AND abs(c.product_mz - run_assays.product_mz) <= $tolerance
    WHERE len(c.rt_s) >= 3
    -- A chromatogram that fits another assay better, by more than rounding, is that assay's.
    QUALIFY distance <= min(distance) OVER (PARTITION BY c.precursor_mz, c.product_mz) + 0.1
),

-- Each assay takes the chromatogram that is nearest in precursor and product m/z.
assay_traces AS MATERIALIZED (
    FROM near
    QUALIFY row_number() OVER (
        PARTITION BY assay ORDER BY is_on_time DESC, distance, list_max(intensity) DESC, native_id
    ) = 1
),

peptide_traces AS MATERIALIZED (
    SELECT
        list(assay ORDER BY assay) AS assay_numbers,
        list(rt_s ORDER BY assay) AS times,
        list(intensity ORDER BY assay) AS signals
    FROM assay_traces
    GROUP BY peptidoform
),

-- The width of a typical peak sets the smoothing. Spikes in empty traces must not, so only the
-- stronger half of the peptides counts.
typical AS (
    SELECT median(tallest.rt_end_s - tallest.rt_start_s) AS width_s
    FROM (
        SELECT transition_peaks(times, signals, NULL)[1] AS tallest
        FROM peptide_traces
        QUALIFY cume_dist() OVER (ORDER BY list_max(flatten(signals))) > 0.5
    )
),

picked AS (
    SELECT assay_numbers[found.trace] AS assay, width_s, found.*
    FROM (
        SELECT *, unnest(transition_peaks(times, signals, width_s)) AS found
        FROM peptide_traces, typical
    )
),

sampling AS (
    SELECT
        run, assay, peptidoform,
        rt_s[1] AS first_s,
        rt_s[-1] AS last_s,
        list_median([pair[1] - pair[2] FOR pair IN list_zip(rt_s[2:], rt_s[:-2])]) AS interval_s
    FROM assay_traces
)

FROM sampling LEFT JOIN picked USING (assay)
