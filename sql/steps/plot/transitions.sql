-- One row a transition of one sequence, with the run's chromatogram that is nearest to it in m/z.
-- Reads: transitions, chromatograms.
SELECT
    concat_ws(' ', t.fragment, printf('%.1f > %.1f', t.precursor_mz, t.product_mz)) AS name,
    c.rt_s,
    c.intensity
FROM transitions AS t
JOIN chromatograms AS c
    ON abs(c.precursor_mz - t.precursor_mz) < 1 AND abs(c.product_mz - t.product_mz) < 1
WHERE c.run = $run AND t.sequence = $sequence AND coalesce(t.charge = $charge, true)
    AND $rt_start_s <= c.rt_s[-1] AND $rt_end_s >= c.rt_s[1]
QUALIFY row_number() OVER (
    PARTITION BY name
    ORDER BY abs(c.precursor_mz - t.precursor_mz) + abs(c.product_mz - t.product_mz)
) = 1
ORDER BY t.precursor_mz, t.product_mz
