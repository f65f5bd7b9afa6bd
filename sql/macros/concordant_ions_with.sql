-- The ions that Higgs' selection keeps, computed now from `ion_quantities`: the worst ion of a
-- protein is dropped while it is discordant at `discordance_p`, or more than `max_ions` remain.
-- With `show_dropped`, those are listed too. The columns are those of `ion_selection`.
CREATE MACRO concordant_ions_with(
    discordance_p := 0.05, max_ions := 20, standard := 'auto',
    keep_shared := false, drop_contaminants := false, show_dropped := false
) AS TABLE
WITH judged AS (
    SELECT study, unnest(result.by_ion, recursive := true)
    FROM _live_summary({
        'select': 'concordant', 'method': 'mean', 'normalize': 'none', 'standard': standard,
        'discordance_p': discordance_p, 'max_ions': max_ions,
        'keep_shared': keep_shared, 'drop_contaminants': drop_contaminants
    })
)
SELECT
    study, protein, peptidoform, charge, fragment,
    is_selected, weight, reason, n_values, residual_sd
FROM judged
JOIN _numbered_ions('none', false, false) USING (study, ion)
WHERE is_selected OR show_dropped
ORDER BY study, ion;
