-- DIA-NN's targets, with the label of plexDIA taken off the peptide. Before version 2 the channel is
-- written into it, as in (mTRAQ-n-4)PEPTIDEK(mTRAQ-K-4). Since then it has a column, beside (mTRAQ).
SELECT
    row,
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
