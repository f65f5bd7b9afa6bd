-- One row a spectrum's best PSM as the search engine reported it, before linking and filtering.
CREATE TABLE matches (
    study VARCHAR,
    run VARCHAR,                -- as the file names it; run_aliases gives the store's name
    native_id VARCHAR,          -- the spectrum's native id, if the file gives it
    scan INTEGER,               -- its scan number, if given
    position INTEGER,           -- its position in the spectrum file from 0, if given
    title VARCHAR,              -- its title, if given
    rt_s DOUBLE,
    precursor_mz DOUBLE,        -- observed
    charge INTEGER,
    sequence VARCHAR,
    peptidoform VARCHAR,        -- ProForma, with labels
    calc_mass DOUBLE,           -- neutral and monoisotopic, from the peptidoform
    calc_mz DOUBLE,             -- from that mass and the charge
    proteins VARCHAR[],
    lacks_proteins BOOLEAN,     -- the file counts several proteins, but names only one
    is_protein_c_term BOOLEAN,  -- the file shows that the peptide ends a protein
    is_decoy BOOLEAN,           -- as the file marks it; if NULL, the accessions decide
    is_rejected BOOLEAN,        -- the file says that it fails the engine's own threshold
    score DOUBLE,
    score_name VARCHAR,
    higher_is_better BOOLEAN,   -- if NULL, the decoys' scores decide
    q_value DOUBLE,             -- the engine's
    peptide_q_value DOUBLE,     -- the engine's, for the PSM's peptide
    protein_q_value DOUBLE,     -- the engine's, for the PSM's protein or group
    probability DOUBLE,         -- the engine's probability that the PSM is right
    mobility DOUBLE,            -- the precursor's ion mobility, if given: 1/K0 or drift time
    localizations STRUCT(modification VARCHAR, "position" INTEGER, probability DOUBLE)[]
                                -- the tool's probability that each residue is the modified one.
                                -- `modification` is as the tool names it, and `position` counts in
                                -- the peptide from 1. Where either is NULL, the entry holds for all
);
