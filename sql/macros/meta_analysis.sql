-- Pool a list of effects with their list of standard errors, by `fixed`, `dl` or `reml`. Gives the
-- struct of `pool_effects`: `SELECT meta_analysis([0.8, 1.1, 0.7], [0.2, 0.3, 0.2]).log2fc`.
CREATE MACRO meta_analysis(effects, errors, method := 'reml', knapp_hartung := false) AS
    pool_effects(
        [
            {log2fc: pair[1], se: pair[2], df: NULL, study_number: NULL}
            FOR pair IN list_zip(effects, errors)
        ],
        method, knapp_hartung, NULL
    );
