-- Protein abundances computed now from `ion_quantities`, with the columns of `protein_quantities`.
-- The parameters are the options of `isostore summarize` (`selection` is its --select), and NULL
-- stands for an option's default. Nothing is stored. Filter by `study` to compute one study only.
CREATE MACRO protein_summary_with(
    selection := NULL, method := NULL, normalize := NULL, standard := NULL,
    discordance_p := NULL, min_r2 := NULL, max_ions := NULL,
    unweighted := NULL, keep_shared := NULL, drop_contaminants := NULL, pulsed := NULL
) AS TABLE
WITH fitted AS (
    SELECT study, unnest(result.by_sample, recursive := true)
    FROM _live_summary({
        'select': selection, 'method': method, 'normalize': normalize, 'standard': standard,
        'discordance_p': discordance_p, 'min_r2': min_r2, 'max_ions': max_ions,
        'unweighted': unweighted, 'keep_shared': keep_shared, 'drop_contaminants': drop_contaminants,
        'pulsed': pulsed
    })
),
study_ions AS (FROM _numbered_ions([], keep_shared, drop_contaminants))
FROM _named_quantities('fitted', 'study_ions');
