-- One row a target precursor and run of a DIA-NN report, with any plexDIA label taken off the peptide.
-- Before version 2, the channel is written into the peptide, as in (mTRAQ-n-4)PEPTIDEK(mTRAQ-K-4).
-- Since then it has a column, and the peptide has only (mTRAQ).
-- Reads: cells.
SELECT
    run,
    protein,
    charge,
    intensity,
    coalesce(channel, nullif(regexp_extract(peptide, '\([^()]+-[A-Zn]+-(\w+)\)', 1), '')) AS channel,
    CASE
        WHEN cells.channel IS NULL THEN regexp_replace(peptide, '\([^()]+-[A-Zn]+-\w+\)', '', 'g')
        ELSE regexp_replace(peptide, '(?i)\((SILAC|mTRAQ|Dimethyl|[^()]+-[A-Z]+-\w+)\)', '', 'g')
    END AS peptide
FROM cells
WHERE is_decoy IS NOT true
