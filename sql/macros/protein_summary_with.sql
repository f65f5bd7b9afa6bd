-- Protein abundances computed now from `ion_quantities`, with the options of `isostore summarize`
-- (`selection` is its --select) and the columns of `protein_quantities`. Nothing is stored. Filter
-- by `study` to compute one study only.
CREATE MACRO protein_summary_with(
    selection := 'mixed', method := 'weighted', normalize := 'auto', standard := 'auto',
    discordance_p := 0.05, min_r2 := 0.85, max_ions := 20,
    unweighted := false, keep_shared := false, drop_contaminants := false
) AS TABLE
WITH fitted AS (
    SELECT study, unnest(result.by_sample, recursive := true)
    FROM _live_summary({
        'select': selection, 'method': method, 'normalize': normalize, 'standard': standard,
        'discordance_p': discordance_p, 'min_r2': min_r2, 'max_ions': max_ions,
        'unweighted': unweighted, 'keep_shared': keep_shared, 'drop_contaminants': drop_contaminants
    })
),
study_ions AS (FROM _numbered_ions('none', false, false))
FROM _named_quantities('fitted', 'study_ions');
