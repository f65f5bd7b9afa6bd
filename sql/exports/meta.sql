-- Each contrast's pooled effects, the surest first.
FROM meta_effects
ORDER BY contrast, p_value, protein
