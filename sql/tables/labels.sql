-- One row a label scheme in use, so that a store does not depend on a user's TOML file.
CREATE TABLE labels (
    study VARCHAR,
    label VARCHAR,
    kind VARCHAR,           -- `none`, `ms1` or `isobaric`
    channels VARCHAR[],     -- in order; the first is the default reference
    definition VARCHAR      -- the scheme as TOML
);
