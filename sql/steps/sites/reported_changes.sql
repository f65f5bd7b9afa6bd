-- One row a protein and contrast of a study that has effects but no abundances. A pair of conditions
-- is also given the other way round, unless the study has that too.
-- Reads: protein_effects.
SELECT protein, contrast, log2fc, se, df FROM protein_effects
UNION ALL
SELECT protein, denominator || '_vs_' || numerator AS flipped, -log2fc, se, df
FROM protein_effects
WHERE flipped NOT IN (SELECT contrast FROM protein_effects)
