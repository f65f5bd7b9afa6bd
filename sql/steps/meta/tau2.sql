-- For the record: each contrast with its studies' variances beyond their standard errors.
SELECT contrast, map(list(study ORDER BY study), list(prior.tau2[study_number] ORDER BY study))
FROM (SELECT DISTINCT contrast, study, study_number FROM study_effects)
JOIN (SELECT DISTINCT contrast, prior FROM pooled) USING (contrast)
GROUP BY contrast
ORDER BY contrast
