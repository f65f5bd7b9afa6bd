-- One row a protein and contrast, for every protein seen in either condition.
-- Flags of rows without a test: `only_in_numerator` and `only_in_denominator` (seen in one
-- condition), `not_comparable` (its values in the two share no block or no ion), `no_variance`
-- (no replicates of it). Flags beside a test: `one_value` (in one of the conditions),
-- `across_plexes` (compared through reference channels), `contaminant`.
CREATE TABLE protein_effects (
    study VARCHAR,
    protein VARCHAR,
    contrast VARCHAR,       -- `B_vs_A` is log2(B/A)
    log2fc DOUBLE,
    se DOUBLE,              -- standard error of log2fc
    df DOUBLE,              -- degrees of freedom of the t-test
    p_value DOUBLE,         -- two-sided
    q_value DOUBLE,         -- Benjamini-Hochberg within the study and contrast
    numerator VARCHAR,      -- the condition B
    denominator VARCHAR,    -- the condition A
    n_numerator INTEGER,    -- samples of B in which the protein has an abundance
    n_denominator INTEGER,  -- samples of A in which it has one
    flag VARCHAR,           -- NULL, or words with commas between them
    analysis_id VARCHAR
);
