-- One row a PSM of FragPipe. `spectrum` is run.scan.scan.charge, but its last part may be 0.
-- Reads: cells.
WITH tagged AS (
    SELECT
        *,
        [
            {
                position: CASE upper(m.site[1])
                    WHEN 'N' THEN 0
                    WHEN 'C' THEN length(sequence) + 1
                    ELSE m.site[:-2]::INTEGER
                END,
                tag: CASE WHEN m.mass[1] = '-' THEN m.mass ELSE '+' || m.mass END
            }
            FOR m IN regexp_extract_all(modifications, $pattern, ['site', 'mass'])
        ] AS tags
    FROM cells
)
SELECT
    spectrum,
    rt_s,
    mobility,
    observed_mz AS precursor_mz,
    charge,
    with_tags(sequence, tags) AS peptidoform,
    calculated_mass AS reported_mass,
    names_in(concat_ws(',', protein, other_proteins), ',') AS proteins,
    is_decoy,
    coalesce(probability, hyperscore) AS score,
    CASE WHEN probability IS NULL THEN 'hyperscore' ELSE 'probability' END AS score_name,
    true AS higher_is_better,
    q_value
FROM tagged
