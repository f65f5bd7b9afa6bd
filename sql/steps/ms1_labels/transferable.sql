-- The identified ions whose label is sound, and which other runs may therefore take over.
SELECT run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, rt_s
FROM (FROM identified UNION ALL BY NAME SELECT NULL::VARCHAR AS label_flag WHERE false)
WHERE label_flag IS NULL
