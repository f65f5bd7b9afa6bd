-- One row an ion without the modification that counts toward its protein. A counterpart, which
-- overlaps a modified peptide, falls as the site fills. It counts only if the protein has no other.
-- Reads: described_ions.
WITH modified AS (
    SELECT protein, list(DISTINCT sequence) AS peptides FROM described_ions WHERE places IS NOT NULL GROUP BY protein
),
unmodified AS (
    SELECT
        ion, protein,
        list_bool_or([contains(p, sequence) OR contains(sequence, p) FOR p IN peptides]) IS true AS is_counterpart
    FROM described_ions
    LEFT JOIN modified USING (protein)
    WHERE places IS NULL AND exclusion IS NULL
)
SELECT ion, protein, is_counterpart, 'protein ' || protein AS unit
FROM unmodified
QUALIFY is_counterpart = bool_and(is_counterpart) OVER (PARTITION BY protein)
