-- One row a protein group, with its q-value over the study and whether it passes $protein_fdr.
-- Targets and decoys compete as picked groups (Savitski et al. 2015; The et al. 2022). Without
-- decoys the q-value is the tool's. `failing_rank` is the rank of a group that wins its pair and fails.
-- Reads: groups, scored_peptides, reported_proteins.
WITH memberships AS (
    SELECT *, count(*) OVER (PARTITION BY sequence) > 1 AS is_shared
    FROM (SELECT group_id, unnest(scoring_sequences) AS sequence FROM groups)
),
-- A group is as good as its best peptide that no other group has. Only protXML has groups with none.
scored AS (
    SELECT
        group_id,
        min(rank) AS rank,
        min(protein_q_value) AS tool_q_value,
        bool_or(is_unjudged IS NOT FALSE) AS has_unjudged
    FROM (FROM memberships QUALIFY NOT is_shared OR bool_and(is_shared) OVER (PARTITION BY group_id))
    LEFT JOIN scored_peptides USING (sequence)
    GROUP BY group_id
),
members AS MATERIALIZED (
    SELECT group_id, is_decoy, rank, unnest(members) AS member
    FROM groups
    JOIN scored USING (group_id)
),
accessions AS MATERIALIZED (
    SELECT group_id, is_decoy, rank, bare_accession(member) AS accession
    FROM members
    WHERE rank IS NOT NULL
),
-- A group loses if a better one holds the decoy of one of its targets, or the other way round.
losers AS (
    SELECT own.group_id
    FROM accessions AS own
    SEMI JOIN accessions AS rival
        ON rival.accession = own.accession AND rival.is_decoy = NOT own.is_decoy AND rival.rank < own.rank
),
rates AS (
    SELECT
        group_id, rank,
        count_if(is_decoy) OVER better / nullif(count_if(NOT is_decoy) OVER better, 0) AS fdr
    FROM (SELECT DISTINCT group_id, is_decoy, rank FROM accessions)
    ANTI JOIN losers USING (group_id)
    WINDOW better AS (ORDER BY rank)
),
winners AS (
    SELECT group_id, least(1, min(fdr) OVER (ORDER BY rank DESC)) AS q_value FROM rates
),
reported AS (
    SELECT group_id, min(q_value) AS q_value
    FROM members
    JOIN (
        SELECT trim(unnest(string_split(protein, ';'))) AS member, q_value
        FROM reported_proteins
        WHERE q_value IS NOT NULL
    ) USING (member)
    GROUP BY group_id
),
-- The mean error probability of the groups that are at least as probable, summed in whole numbers
-- so that the order does not matter.
by_probability AS (
    SELECT
        group_id,
        avg(((1 - probability) * 1e12)::BIGINT) OVER (ORDER BY probability DESC) / 1e12 AS q_value
    FROM groups
    WHERE probability IS NOT NULL AND NOT is_decoy
),
judged AS (
    SELECT
        groups.* EXCLUDE (scoring_sequences),
        if(winners.q_value > $protein_fdr, rank, NULL) AS failing_rank,
        if(rank IS NULL, NULL, coalesce(winners.q_value, 1)) AS picked,
        -- Decoys cannot reject a group that a search without decoys has found too.
        if(has_unjudged AND picked > $protein_fdr, NULL, picked) AS by_decoys,
        least(by_decoys, tool_q_value) AS by_psms,
        coalesce(by_psms, reported.q_value, by_probability.q_value) AS q,
        CASE
            WHEN q = by_decoys THEN 'decoys'
            WHEN coalesce(by_psms, reported.q_value) IS NOT NULL THEN 'tool'
            WHEN q IS NOT NULL THEN 'probability'
        END AS basis
    FROM groups
    LEFT JOIN scored USING (group_id)
    LEFT JOIN winners USING (group_id)
    LEFT JOIN reported USING (group_id)
    LEFT JOIN by_probability USING (group_id)
)
SELECT
    * EXCLUDE (picked, by_decoys, by_psms, q),
    q AS q_value,
    NOT is_decoy AND coalesce(q <= $protein_fdr, true) AS is_accepted
FROM judged
