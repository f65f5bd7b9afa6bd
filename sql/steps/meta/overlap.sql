-- For each study: one of its proteins, their number, and how many another study has too.
SELECT study, min(study_protein), count(*), count(*) FILTER (n_studies > 1)
FROM (SELECT *, count(*) OVER (PARTITION BY protein) AS n_studies FROM matched)
GROUP BY study
ORDER BY study
