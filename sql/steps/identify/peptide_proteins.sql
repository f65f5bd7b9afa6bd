-- One row a peptide and a protein that has it: the pairs from which groups are made, with the
-- peptide's `rank`. A decoy protein is named by the accession of the target that it was made from.
-- Reads: protein_evidence, filtered_psms, scored_peptides.
WITH decoy_accessions AS (
    SELECT DISTINCT
        'decoy ' || sequence AS sequence,
        unnest(if(len(proteins) > 0, proteins, [''])) AS accession
    FROM filtered_psms
    WHERE is_decoy AND q_value <= $fdr
),
-- Where the name is missing, or is nothing but the tag, each peptide counts as a protein.
decoys AS (
    SELECT DISTINCT
        sequence,
        coalesce(
            nullif(bare_accession(regexp_replace(accession, $decoy_tag_pattern, '\1', 'g')), ''),
            sequence
        ) AS protein,
        rank
    FROM decoy_accessions
    JOIN scored_peptides USING (sequence)
)
SELECT sequence, protein, is_contaminant, false AS is_decoy, rank
FROM protein_evidence
LEFT JOIN scored_peptides USING (sequence)
WHERE protein IS NOT NULL AND NOT is_imported
UNION ALL
SELECT sequence, protein, false, true, rank FROM decoys
