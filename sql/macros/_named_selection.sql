-- The rows of `ion_selection`, including the ions that were left out before selection. `by_ion`
-- names a table of results by ion number, and `numbered` one of `_numbered_ions`.
CREATE MACRO _named_selection(by_ion, numbered) AS TABLE
SELECT
    study, protein, peptidoform, charge, fragment,
    coalesce(is_selected, false) AS is_selected,
    coalesce(weight, 0) AS weight,
    -- An ion with neither an exclusion nor a result has values in `Empty` channels only.
    coalesce(exclusion, reason, 'not_measured') AS reason,
    coalesce(n_values, 0) AS n_values,
    residual_sd,
    r2,
    discordance_p,
    log2_level
FROM query_table(numbered)
LEFT JOIN query_table(by_ion) USING (study, ion)
ORDER BY study, ion;
