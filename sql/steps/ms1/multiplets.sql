-- A run's ions as targets, with their multiplets in the label $scheme. If $most is given, only about
-- so many are taken. They come in blocks of neighbours, spread evenly over the run, so that a sample
-- needs few of the scans.
-- Reads: sought_ions, known_f.
WITH numbered AS (
    SELECT
        run, sequence, peptidoform, labelled_peptidoform, charge, faims_cv, mobility,
        rt_s AS identified_rt_s,
        row_number() OVER (ORDER BY rt_s, peptidoform, charge) AS ion,
        count(*) OVER () AS n_ions,
        coalesce($most::INTEGER, n_ions) AS n_taken,
        40 AS block_size
    FROM sought_ions
    WHERE label_flag IS DISTINCT FROM 'unlabelled'
),

taken AS MATERIALIZED (
    SELECT
        * EXCLUDE (n_ions, n_taken, block_size),
        multiplet(labelled_peptidoform, charge, $scheme) AS expected
    FROM numbered
    WHERE n_ions <= n_taken
        OR abs((ion / n_ions * n_taken / block_size) % 1 - 0.5) < n_taken / n_ions / 2
)

SELECT
    taken.* EXCLUDE (expected),
    struct_update(expected, f := known_f.f) AS multiplet,
    expected.mz,
    identified_rt_s - $window_s::DOUBLE AS rt_start_s,
    identified_rt_s + $window_s::DOUBLE AS rt_end_s
FROM taken
LEFT JOIN known_f USING (sequence)
WHERE expected IS NOT NULL
