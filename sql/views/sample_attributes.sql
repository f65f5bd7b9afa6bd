-- One row a sample and value in a further column of its design, such as age or sex. SDRF's
-- `characteristics[age]` and `factor value[age]` are named `age`. An empty cell has no row, and a
-- sample whose runs differ in a column has several. `compare --covariate` and `--slope` read it.
CREATE VIEW sample_attributes AS
SELECT DISTINCT study, sample, attribute.name AS name, attribute.value AS value
FROM (SELECT study, sample, unnest(attributes) AS attribute FROM design);
