-- One row a peak (or a point, in a profile spectrum). A run has tens of millions, so filter on
-- `run`, `ms_level` and `rt_s` or `spectrum_index`: those filters skip whole files and row groups.
CREATE VIEW peaks AS
SELECT
    study,
    run,
    spectrum_index,
    ms_level,
    rt_s,
    unnest(mz) AS mz,
    unnest(intensity) AS intensity,
    coalesce(unnest(peak_mobility), spectra.mobility) AS mobility
FROM spectra;
