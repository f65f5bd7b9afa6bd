-- One row an intensity of FlashLFQ. Of a peptide's peaks in a run, it takes the largest, as rows with a
-- `psm` are taken. The limit on matches between runs is its default.
-- Reads: report.
SELECT
    run, protein, peptide, charge, intensity, is_contaminant,
    CASE WHEN peptide IS NOT NULL THEN protein END AS other_proteins,
    CASE WHEN sequences IS NOT NULL THEN (row + 1)::VARCHAR END AS psm,
    detection = 'MBR' AS is_transferred,
    CASE
        WHEN sequences > 1 OR detection = 'MSMSAmbiguousPeakfinding' THEN 'a peak that several peptides claim'
        WHEN detection ILIKE 'Imputed%' THEN 'an imputed value'
        ELSE above(transfer_q, 0.05, 'a q-value of the match between runs')
    END AS left_out
FROM report
WHERE is_decoy_transfer IS NOT true
