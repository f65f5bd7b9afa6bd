-- The default selection, by the mixed model, computed now from `ion_quantities`: every ion, whether
-- it is kept, why, and its estimates. It equals `ion_selection` after `isostore summarize` with its
-- defaults. `live_ion_selection_with` takes another selection, and other options.
CREATE VIEW live_ion_selection AS
FROM live_ion_selection_with();
