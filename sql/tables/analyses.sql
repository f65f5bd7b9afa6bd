-- One row an execution of a step on a study. Every result names its analysis.
CREATE TABLE analyses (
    study VARCHAR,          -- NULL for `meta`, which spans studies
    analysis_id VARCHAR,    -- a hash of the step, its parameters, its inputs and isostore's code
    step VARCHAR,
    method VARCHAR,
    parameters JSON,        -- every option, and what the step resolved for itself
    input_hashes JSON,      -- a hash of each table that it read
    version VARCHAR,        -- of isostore
    created_at TIMESTAMP,   -- UTC
    messages VARCHAR[],     -- the notes and warnings that it gave
    is_latest BOOLEAN,      -- the tables show it; schema `history` shows every analysis
    is_stale BOOLEAN        -- something that it read has changed since
);
