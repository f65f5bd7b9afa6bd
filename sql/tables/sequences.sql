-- One row a protein of an ingested FASTA file.
CREATE TABLE sequences (
    study VARCHAR,
    accession VARCHAR,      -- the header's first word
    description VARCHAR,
    sequence VARCHAR
);
