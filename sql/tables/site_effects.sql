-- One row a modification site and contrast. The adjusted effect is the site's less its protein's.
-- `flag` may hold the words of `protein_effects.flag`, those of the site in `site_quantities.flag`,
-- `no_protein` (the protein has no fold change, so nothing is adjusted) and `counterpart_only` (the
-- protein is measured only by the unmodified forms of its modified peptides).
CREATE TABLE site_effects (
    study VARCHAR,
    protein VARCHAR,
    position INTEGER,           -- in the protein, from 1; NULL where it is unknown
    residue VARCHAR,
    modification VARCHAR,
    site VARCHAR,               -- its name within the protein: `S15`, `N-term A2`, or `AS*PEK` if unplaced
    contrast VARCHAR,           -- this and the next five are as in `protein_effects`
    log2fc DOUBLE,
    se DOUBLE,
    df DOUBLE,
    p_value DOUBLE,
    q_value DOUBLE,
    adjusted_log2fc DOUBLE,     -- log2fc less protein_log2fc
    adjusted_se DOUBLE,         -- the root of the sum of both squared errors
    adjusted_df DOUBLE,         -- Satterthwaite's
    adjusted_p_value DOUBLE,
    adjusted_q_value DOUBLE,    -- Benjamini-Hochberg among the contrast's adjusted tests
    protein_log2fc DOUBLE,
    protein_se DOUBLE,
    localization DOUBLE,        -- the best probability of its ions; NULL if the files give none
    n_numerator INTEGER,
    n_denominator INTEGER,
    flag VARCHAR,               -- NULL, or words with commas between them
    analysis_id VARCHAR
);
