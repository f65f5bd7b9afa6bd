-- What `isostore summarize` would store with its defaults, computed now from `ion_quantities`.
-- `protein_summary_with` takes options.
CREATE VIEW protein_summary AS
FROM protein_summary_with();
