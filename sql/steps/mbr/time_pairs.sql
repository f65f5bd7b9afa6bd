-- For each run, its own and its parent's times of what may be the same ion: landmarks within 10 ppm
-- of each other, and ions that both have identified.
-- Reads: run_tree, landmarks, donors.
WITH binned AS (
    -- Bins of 20 ppm let the landmarks be joined on equality.
    SELECT landmarks.*, parent, (1e6 * ln(mz) - offset_ppm) / 20 AS bin
    FROM landmarks
    JOIN run_tree USING (run)
),

landmark_pairs AS (
    SELECT own.run, own.rt_s AS own_s, other.rt_s AS parent_s
    FROM (SELECT *, unnest([floor(bin - 0.5), floor(bin + 0.5)]) AS near_bin FROM binned) AS own
    JOIN binned AS other ON other.run = own.parent AND floor(other.bin) = own.near_bin
    WHERE abs(own.bin - other.bin) <= 0.5
    -- An m/z that elutes many times says nothing about the drift.
    QUALIFY count(*) OVER (PARTITION BY own.run, own.mz, own.rt_s, other.faims_cv) <= 3
),

identified_pairs AS (
    SELECT own.run, own.rt_s AS own_s, other.rt_s AS parent_s
    FROM donors AS own
    JOIN run_tree USING (run)
    JOIN donors AS other
        ON (other.run, other.peptidoform, other.charge) = (parent, own.peptidoform, own.charge)
)

SELECT run, list(own_s) AS own_s, list(parent_s) AS parent_s
FROM (FROM landmark_pairs UNION ALL FROM identified_pairs)
GROUP BY run
