-- One row a peptide sequence with a PSM that passes --fdr, or an imported one, with its protein group.
CREATE TABLE peptides (
    study VARCHAR,
    sequence VARCHAR,
    protein VARCHAR,            -- leading accession of its group; of the largest, if shared
    is_shared BOOLEAN,          -- it belongs to several groups
    is_contaminant BOOLEAN,
    is_protein_c_term BOOLEAN,  -- it ends its protein; NULL if unknown
    q_value DOUBLE,             -- over the study; NULL where neither decoys nor the tool give one
    is_accepted BOOLEAN,        -- false if all its groups are rejected; it is then not quantified
    analysis_id VARCHAR
);
