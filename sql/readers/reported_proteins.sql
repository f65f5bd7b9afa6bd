-- One row a protein that a tool's table describes. The row of a shared peptide may describe all its
-- proteins, so the shortest text is the protein's own.
-- Reads: report.
WITH statements AS (
    SELECT DISTINCT protein, gene, description, organism, protein_q_value
    FROM report
    WHERE protein IS NOT NULL AND is_decoy IS NOT true
)
SELECT
    protein,
    arg_min(gene, (length(gene), gene)) AS gene,
    arg_min(description, (length(description), description)) AS description,
    regexp_replace(min(organism), ' OX=\d+$', '') AS organism,
    min(protein_q_value) FILTER (protein_q_value BETWEEN 0 AND 1) AS q_value
FROM statements
GROUP BY protein
ORDER BY protein
