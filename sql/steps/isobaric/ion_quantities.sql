-- The rows of `ion_quantities`. The time is that of the ion's strongest spectrum.
SELECT
    run, channel, sequence, peptidoform, charge, intensity, sqrt(variance) AS log2_se, rt_s,
    is_usable, flag
FROM ion_channels
