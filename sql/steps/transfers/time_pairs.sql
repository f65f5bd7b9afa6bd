-- For each run, its times and its parent's of what may be the same ion: landmarks within 10 ppm
-- of each other, and ions that both have identified.
WITH marks AS (
    -- Bins of 20 ppm make the join one of equals.
    SELECT run_landmarks.*, (1e6 * ln(mz) - offset_ppm) / 20 AS bin
    FROM run_landmarks
    JOIN run_settings USING (run)
),

alike AS (
    SELECT own.run, own.rt_s AS own_s, other.rt_s AS other_s
    FROM (SELECT *, unnest([floor(bin - 0.5), floor(bin + 0.5)]) AS near FROM marks) AS own
    JOIN alignment_tree USING (run)
    JOIN marks AS other ON other.run = parent AND floor(other.bin) = own.near
    WHERE abs(own.bin - other.bin) <= 0.5
    -- An m/z that keeps coming back tells nothing.
    QUALIFY count(*) OVER (PARTITION BY own.run, own.mz, own.rt_s, other.faims_cv) <= 3
),

shared AS (
    SELECT own.run, own.rt_s AS own_s, other.rt_s AS other_s
    FROM donors AS own
    JOIN alignment_tree USING (run)
    JOIN donors AS other
        ON (other.run, other.peptidoform, other.charge) = (parent, own.peptidoform, own.charge)
)

SELECT run, list(own_s) AS own_s, list(other_s) AS other_s
FROM (FROM alike UNION ALL FROM shared)
GROUP BY run
