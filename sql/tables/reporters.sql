-- One row a PSM and channel of an ingested table of reporter intensities.
CREATE TABLE reporters (
    study VARCHAR,
    run VARCHAR,
    psm VARCHAR,            -- as given, else the row number
    protein VARCHAR,        -- as given; `;` between several
    sequence VARCHAR,
    peptidoform VARCHAR,
    charge INTEGER,
    channel VARCHAR,
    intensity DOUBLE,
    localizations STRUCT(modification VARCHAR, "position" INTEGER, probability DOUBLE)[]
                            -- as in `matches`
);
