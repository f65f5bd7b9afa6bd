-- One row a PSM as its engine reported it, with an `id`, the store's run name and a decoy mark.
-- A PSM is a decoy if all its proteins are. If none has a decoy tag, the file's own mark decides.
-- Reads: matches, sequences, run_aliases.
WITH without_protein AS (
    SELECT DISTINCT sequence, replace(sequence, 'I', 'L') AS residues
    FROM matches
    WHERE $has_fasta AND coalesce(len(proteins), 0) = 0 AND is_decoy IS NOT TRUE
        AND length(sequence) >= 5
),
fasta_positions AS (
    SELECT accession, unnest(range(1, length(residues) - 3)) AS start, residues
    FROM (SELECT accession, replace(sequence, 'I', 'L') AS residues FROM sequences)
    WHERE EXISTS (FROM without_protein)
),
-- Peptides are looked up by their first five residues. I and L count as the same.
fasta_proteins AS (
    SELECT peptide.sequence, list(DISTINCT accession ORDER BY accession) AS proteins
    FROM fasta_positions AS fasta
    JOIN without_protein AS peptide ON left(peptide.residues, 5) = substr(fasta.residues, start, 5)
    WHERE substr(fasta.residues, start, length(peptide.residues)) = peptide.residues
    GROUP BY peptide.sequence
),
completed AS (
    SELECT psm.* EXCLUDE (study) REPLACE (
        coalesce(run_aliases.run, psm.run) AS run,
        coalesce(score_name, '') AS score_name,
        coalesce(fasta_proteins.proteins, psm.proteins, []) AS proteins
    )
    FROM (SELECT row_number() OVER () AS id, * FROM matches) AS psm
    LEFT JOIN run_aliases ON run_aliases.alias = psm.run
    LEFT JOIN fasta_proteins
        ON fasta_proteins.sequence = if(len(psm.proteins) > 0, NULL, psm.sequence)
),
tagged AS (
    SELECT *, len(list_filter(proteins, lambda p: regexp_matches(p, $decoy_pattern))) AS n_decoys
    FROM completed
)
SELECT * EXCLUDE (n_decoys) REPLACE (
    if(n_decoys > 0, n_decoys = len(proteins), is_decoy IS TRUE) AS is_decoy
)
FROM tagged
