-- One row a protein and sample in which it was measured. Fractions are summed and technical
-- replicates averaged. `flag` may hold `no_shared_ions` (no chain of ions links the sample to most
-- of the others, so it cannot be compared with them), `no_reference` (the plex's reference channel
-- lacks the protein, so only ratios within the plex hold), `no_standard` (other proteins are
-- divided by an internal standard, but this one has none), `missing_fraction` (the sample lacks a
-- fraction that holds some of the protein in others) and `contaminant`.
CREATE TABLE protein_quantities (
    study VARCHAR,
    protein VARCHAR,
    sample VARCHAR,
    log2_abundance DOUBLE,  -- normalised; compare it between samples, not between proteins
    log2_se DOUBLE,         -- its error of measurement, from `--method weighted`
    spread DOUBLE,          -- standard deviation of the ions' linear ratios, from `--method multiq`
    n_ions INTEGER,         -- selected ions measured in the sample
    n_replicates INTEGER,   -- technical replicates that were averaged
    flag VARCHAR,           -- NULL, or words with commas between them
    analysis_id VARCHAR
);
