-- The ions to quantify in each run: its own, and those matched from other runs. An ion of its own
-- whose label is flagged was no donor, and so may have been matched too. The PSM goes first.
-- Reads: identified_ions, accepted_matches.
FROM identified_ions
UNION ALL BY NAME
(FROM accepted_matches ANTI JOIN identified_ions USING (run, peptidoform, charge))
