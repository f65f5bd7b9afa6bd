-- One row a group of proteins that the study's peptides cannot tell apart.
CREATE TABLE protein_groups (
    study VARCHAR,
    protein VARCHAR,            -- leading accession; for imported quantities, as the file has it
    members VARCHAR[],          -- all its accessions, the leading one first
    n_peptides INTEGER,         -- sequences with a PSM that passes --fdr
    n_unique_peptides INTEGER,  -- those that no other accepted group has
    is_contaminant BOOLEAN,
    is_decoy BOOLEAN,           -- only a protXML file brings decoy groups; they get no peptides
    probability DOUBLE,         -- from a protXML file
    q_value DOUBLE,             -- over the study; NULL where neither decoys nor the tool give one
    is_accepted BOOLEAN,        -- a target that passes --protein-fdr, or has no q-value
    analysis_id VARCHAR
);
