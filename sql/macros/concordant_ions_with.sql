-- The ions that a selection keeps, computed now from `ion_quantities`, with columns of
-- `ion_selection`. By default it is Higgs' selection, without normalisation: the worst ion of a
-- protein is dropped while it is discordant at `discordance_p`, or more than `max_ions` remain.
-- Any other `selection`, such as `mixed`, is made as `isostore summarize --select` makes it, and
-- NULL stands for that command's default. With `show_dropped`, the ions that the selection drops
-- are listed too. `live_ion_selection_with` also lists those that never reach it.
CREATE MACRO concordant_ions_with(
    discordance_p := NULL, max_ions := NULL, standard := NULL, keep_shared := NULL,
    drop_contaminants := NULL, show_dropped := false, selection := 'concordant', pulsed := NULL
) AS TABLE
SELECT * EXCLUDE (r2)
FROM live_ion_selection_with(
    selection := selection,
    method := if(selection = 'concordant', 'mean', NULL),
    normalize := if(selection = 'concordant', 'none', NULL),
    standard := standard, discordance_p := discordance_p, max_ions := max_ions,
    keep_shared := keep_shared, drop_contaminants := drop_contaminants, pulsed := pulsed
)
WHERE is_selected OR (show_dropped AND (n_values > 0 OR reason = 'not_paired_with_standard'));
