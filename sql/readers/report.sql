-- One row an intensity of a report whose columns need no more than their names.
-- Reads: report.
SELECT
    run, channel, protein, other_proteins, peptide, fragment, psm, intensity, is_contaminant, is_shared,
    CASE WHEN charge > 0 THEN charge END AS charge,  -- Sage writes -1 for all charges together
    above(q_value, 0.01, 'a q-value') AS left_out
FROM report
