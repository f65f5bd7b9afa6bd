-- Candidate peaks of each peptide in one run, with the area of each of its assays.
WITH peptide_traces AS MATERIALIZED (
    SELECT
        run,
        peptidoform,
        list(assay ORDER BY assay) AS assays,
        list(rt_s ORDER BY assay) AS times,
        list(intensity ORDER BY assay) AS signals
    FROM matched_traces
    GROUP BY run, peptidoform
),

-- The width of a typical peak sets the smoothing. Spikes in empty traces must not, so the weaker
-- half of the peptides has no say.
typical AS (
    SELECT median(tallest.rt_end_s - tallest.rt_start_s) AS width_s
    FROM (
        SELECT transition_peaks(times, signals, NULL)[1] AS tallest
        FROM peptide_traces
        QUALIFY cume_dist() OVER (ORDER BY list_max(flatten(signals))) > 0.5
    )
)

SELECT run, peptidoform, assays[found.trace] AS assay, width_s, found.*
FROM (
    SELECT *, unnest(transition_peaks(times, signals, width_s)) AS found
    FROM peptide_traces, typical
)
