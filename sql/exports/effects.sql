-- Each contrast's effects, the surest first.
FROM protein_effects
ORDER BY study, contrast, p_value, protein
