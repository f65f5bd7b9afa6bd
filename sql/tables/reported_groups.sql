-- One row a protein group of an ingested protXML file.
CREATE TABLE reported_groups (
    study VARCHAR,
    protein VARCHAR,        -- leading accession
    members VARCHAR[],
    probability DOUBLE,
    peptides VARCHAR[]      -- plain sequences
);
