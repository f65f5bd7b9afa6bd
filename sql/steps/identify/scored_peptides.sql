-- One row a target or decoy peptide with a PSM that passes $fdr, scored by its best PSM.
-- `rank` orders the peptides of searches that have decoys, the best first. The other searches give
-- their tool's q-values, or else leave a peptide `is_unjudged`.
-- Reads: filtered_psms.
WITH search_counts AS (
    SELECT
        run, basis, score_name,
        count(q_value) FILTER (is_decoy) AS decoys,
        coalesce(max(q_value) FILTER (is_accepted), 0) * count_if(is_accepted) AS expected_decoys,
        count(probability) = count(*) AS has_probabilities
    FROM filtered_psms
    GROUP BY ALL
),
-- A small run may have no decoy by chance. One with under a tenth of those that its q-values imply
-- has had them removed.
searches AS (
    SELECT
        run, basis, score_name,
        sum(decoys) OVER pool > 0
            AND decoys + 0.5 >= expected_decoys / 10 AS has_decoys,
        basis = 'probability' OR bool_and(has_probabilities) OVER pool AS is_by_probability
    FROM search_counts
    WINDOW pool AS (PARTITION BY basis, score_name)
),
passing AS MATERIALIZED (
    SELECT
        if(is_decoy, 'decoy ' || sequence, sequence) AS sequence,
        is_decoy, psm.basis, psm.score_name, peptide_q_value,
        -- Sage gives 1 to a peptide of several proteins, which it leaves out of its protein FDR.
        if(protein_q_value = 1 AND len(proteins) > 1, NULL, protein_q_value) AS protein_q_value,
        has_decoys AND q_value IS NOT NULL AS is_counted,
        -- An engine's q-values come last. Made run by run, they put each run's best false target
        -- before the decoys of all runs.
        if(is_by_probability, -probability, score_key) AS first_key,
        if(is_by_probability, score_key, sort_key) AS second_key
    FROM filtered_psms AS psm
    JOIN searches
        ON (searches.run, searches.basis) = (psm.run, psm.basis)
        AND searches.score_name IS NOT DISTINCT FROM psm.score_name
    WHERE is_accepted OR is_decoy AND has_decoys AND q_value <= $fdr
),
by_score AS (
    SELECT
        sequence, is_decoy, basis, score_name,
        min(first_key) AS first_key,
        min(second_key) AS second_key
    FROM passing
    WHERE is_counted
    GROUP BY ALL
),
counted_by_score AS (
    SELECT
        sequence, is_decoy, basis, score_name,
        count(*) OVER better AS place,
        count_if(is_decoy) OVER better AS decoys
    FROM by_score
    WINDOW better AS (PARTITION BY basis, score_name ORDER BY first_key, second_key)
),
-- Different scores do not compare, but the q-values that each gives do.
comparable AS (
    SELECT
        sequence, is_decoy, place,
        min(decoys / nullif(place - decoys, 0)) OVER (
            PARTITION BY basis, score_name ORDER BY place DESC
        ) AS q_by_score
    FROM counted_by_score
),
best AS (
    SELECT sequence, is_decoy, min((q_by_score, place)) AS key FROM comparable GROUP BY ALL
),
counted AS (
    SELECT sequence, count(*) OVER better AS rank, count_if(is_decoy) OVER better AS decoys
    FROM best
    WINDOW better AS (ORDER BY key)
),
ranked AS (
    SELECT
        sequence, rank,
        least(1, min(decoys / nullif(rank - decoys, 0)) OVER (ORDER BY rank DESC)) AS q_value
    FROM counted
),
from_tools AS (
    SELECT
        sequence,
        min(peptide_q_value) AS q_value,
        min(protein_q_value) AS protein_q_value,
        count(protein_q_value) = 0 AS is_unjudged
    FROM passing
    WHERE NOT is_counted
    GROUP BY sequence
)
SELECT
    sequence,
    rank,
    least(ranked.q_value, from_tools.q_value) AS q_value,
    protein_q_value,
    is_unjudged IS TRUE AS is_unjudged
FROM ranked
FULL JOIN from_tools USING (sequence)
