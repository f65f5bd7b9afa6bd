-- One row a protein or group, with what an ingested table of another tool says of it.
-- `protein_annotations` combines these rows with the FASTA headers.
CREATE TABLE reported_proteins (
    study VARCHAR,
    protein VARCHAR,        -- as the file's other rows name it; `;` between several
    gene VARCHAR,           -- `;` between several
    description VARCHAR,    -- may be a whole FASTA header
    organism VARCHAR,
    q_value DOUBLE          -- the tool's, over its whole experiment
);
