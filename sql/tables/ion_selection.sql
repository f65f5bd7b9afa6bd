-- One row a protein and ion: whether the ion counts in `protein_quantities`, and why.
-- `live_ion_selection` computes the same without storing it.
CREATE TABLE ion_selection (
    study VARCHAR,
    protein VARCHAR,
    peptidoform VARCHAR,
    charge INTEGER,
    fragment VARCHAR,
    is_selected BOOLEAN,
    weight DOUBLE,          -- its share of the protein's weight; 0 if dropped
    reason VARCHAR,         -- why it was kept or dropped
    n_values INTEGER,       -- assays in which it has a usable value
    residual_sd DOUBLE,     -- its scatter about the protein's profile, in log2
    r2 DOUBLE,              -- against log2 amount, from `--select dilution`
    analysis_id VARCHAR,
    discordance_p DOUBLE,   -- of the test that it scatters too much; NULL if it was not tested
    log2_level DOUBLE       -- its mean log2 intensity less the protein's abundance
);
