-- One row an accepted peptide sequence, with the protein group that it counts for.
CREATE TABLE peptides (
    study VARCHAR,
    sequence VARCHAR,
    protein VARCHAR,            -- leading accession of its group; of the largest, if shared
    is_shared BOOLEAN,          -- it belongs to several groups
    is_contaminant BOOLEAN,
    is_protein_c_term BOOLEAN,  -- it ends its protein; NULL if unknown
    analysis_id VARCHAR
);
