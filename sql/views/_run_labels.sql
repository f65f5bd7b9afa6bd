-- One row a run, with the kind of its label and the label's channels from light to heavy.
CREATE VIEW _run_labels AS
SELECT study, run, kind AS label_kind, channels AS label_channels
FROM runs
JOIN labels USING (study, label);
