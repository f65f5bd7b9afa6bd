-- Each candidate with each of its peptides.
SELECT candidate, sequence
FROM candidates
JOIN evidence ON evidence.accession = candidates.protein
