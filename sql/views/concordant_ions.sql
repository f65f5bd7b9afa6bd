-- The ions that Higgs' selection keeps, computed now from `ion_quantities`.
-- `concordant_ions_with` takes options. The default selection is in `live_ion_selection`.
CREATE VIEW concordant_ions AS
FROM concordant_ions_with();
