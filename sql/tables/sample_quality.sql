-- One row a sample that `compare` could use: how much it counts, and whether it looks wrong.
-- An `outlier` has over three times the variance that is usual in its condition and batch. A
-- `likely_swap` lies among the samples of another condition. No sample is ever relabelled.
CREATE TABLE sample_quality (
    study VARCHAR,
    sample VARCHAR,
    weight DOUBLE,          -- 1 / variance, with a geometric mean of 1; 0 if it is left out as a swap
    flag VARCHAR,           -- NULL, `outlier` or `likely_swap`
    resembles VARCHAR,      -- the condition that a likely swap looks like
    analysis_id VARCHAR
);
