-- One row a measurement made by another tool, as ingested. `ion_quantities` shows them with their samples.
-- A row of a protein table has no sequence and no peptidoform.
CREATE TABLE quantities (
    study VARCHAR,
    run VARCHAR,            -- the file's run, or its sample where it names no runs
    channel VARCHAR,        -- NULL without a label
    protein VARCHAR,        -- as given; `;` between several
    sequence VARCHAR,
    peptidoform VARCHAR,    -- ProForma where the file's notation allows, else its text
    charge INTEGER,
    fragment VARCHAR,
    psm VARCHAR,            -- tells an ion's spectra apart; rows that repeat without one are summed
    intensity DOUBLE,
    is_transferred BOOLEAN, -- found by the tool's match between runs
    is_contaminant BOOLEAN,
    is_shared BOOLEAN,      -- the tool lists the peptide under several protein groups
    localizations STRUCT(modification VARCHAR, "position" INTEGER, probability DOUBLE)[]
                            -- as in `matches`
);
