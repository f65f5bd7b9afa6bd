-- One row a Mascot PSM of rank 1 and one of its proteins.
-- `positions` has a character for the N-terminus, each residue and the C-terminus: 0.00100.0. It is
-- one of $identifiers, or X for a modification of an error-tolerant search, whose mass is in
-- brackets in `named_modifications`. `summed_positions` has a second modification of a residue.
-- Reads: cells, queries.
WITH tagged AS (
    SELECT
        *,
        flatten([
            [
                {
                    position: i - 1,
                    tag: coalesce(
                        list_extract($tags::VARCHAR[], list_position($identifiers::VARCHAR[], marks[i])),
                        regexp_extract(named_modifications, '\[([+-][\d.]+)', 1)
                    )
                }
                FOR i IN generate_series(1, length(marks)) IF marks[i] <> '0'
            ]
            FOR marks IN [replace(positions, '.', ''), replace(summed_positions, '.', '')]
        ]) AS tags
    FROM cells
    WHERE sequence IS NOT NULL AND coalesce(rank, 1) = 1
)
SELECT
    -- The export turns a title's quotes into tildes.
    coalesce(replace(coalesce(tagged.title, queries.title), '~', '"'), 'query=' || tagged.query) AS spectrum,
    first_number(scans)::INTEGER AS scan,
    first_number(times) AS rt_s,
    observed_mz AS precursor_mz,
    charge,
    with_tags(sequence, tags) AS peptidoform,
    calculated_mass AS reported_mass,
    -- With several databases, an accession follows its database's number: 2::P02769.
    CASE WHEN protein IS NOT NULL THEN [regexp_replace(protein, '^\d+::', '')] END AS proteins,
    score,
    $score_name AS score_name,
    $score_name <> 'Mascot expect' AS higher_is_better
FROM tagged
LEFT JOIN queries ON first_number(queries.query) = tagged.query
ORDER BY row
