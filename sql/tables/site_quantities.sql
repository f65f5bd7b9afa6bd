-- One row a modification site and sample in which it was measured. `flag` may hold the words of
-- `protein_quantities.flag`, and `multiply_modified` (its ions carry other sites too),
-- `ambiguous_position` (its peptide fits the protein more than once), `isomer` (an ion shares its
-- peak with an isomer) and `shared` (its peptides are in other proteins too).
CREATE TABLE site_quantities (
    study VARCHAR,
    protein VARCHAR,
    position INTEGER,           -- in the protein, from 1; NULL where it is unknown
    residue VARCHAR,
    modification VARCHAR,
    site VARCHAR,               -- its name within the protein: `S15`, `N-term A2`, or `AS*PEK` if unplaced
    sample VARCHAR,
    log2_abundance DOUBLE,      -- normalised; not adjusted for the protein
    log2_se DOUBLE,             -- its error of measurement
    n_ions INTEGER,             -- selected ions measured in the sample
    flag VARCHAR,               -- NULL, or words with commas between them
    analysis_id VARCHAR
);
