-- One row an ion and a site that it carries: whether the ion counts in `site_quantities`, and why.
CREATE TABLE site_ions (
    study VARCHAR,
    protein VARCHAR,
    position INTEGER,           -- in the protein, from 1; NULL if unknown
    residue VARCHAR,
    modification VARCHAR,
    site VARCHAR,               -- its name within the protein: `S15`, `N-term A2`, or `AS*PEK` if unplaced
    accession VARCHAR,          -- the member of the protein group in which the position counts
    peptidoform VARCHAR,
    charge INTEGER,
    fragment VARCHAR,
    localization DOUBLE,        -- the best probability in the study; NULL if the files give none
    is_selected BOOLEAN,
    reason VARCHAR,             -- as in `ion_selection`, or `not_localized`, `unplaced` or `multiply_modified`
    analysis_id VARCHAR
);
