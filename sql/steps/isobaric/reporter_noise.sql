-- Each run's noise, as the variance of a reporter's log2 intensity: steady + counting / intensity.
--
-- It is learnt from ions with several spectra. The log ratio of a channel over the reference differs
-- between two of them by the noise of four reporters. The line goes through the robust variances of
-- these differences in their strongest and their weakest third.
WITH couples AS (
    SELECT run, reference, is_used, amount_lists[1] AS one, amount_lists[-1] AS other
    FROM summed_ions
    JOIN plexes USING (run)
    WHERE is_usable AND len(amount_lists) > 1
),
by_channel AS (
    SELECT
        run,
        unnest(is_used) AND generate_subscripts(one, 1) <> reference AS counts,
        abs(log2(unnest(one) / one[reference] / (unnest(other) / other[reference]))) AS difference,
        1 / unnest(one) + 1 / one[reference] + 1 / unnest(other) + 1 / other[reference] AS weakness
    FROM couples
),
thirds AS (
    SELECT *, ntile(3) OVER (PARTITION BY run ORDER BY weakness, difference) AS third
    FROM by_channel
    WHERE counts AND difference IS NOT NULL
),
points AS (
    SELECT
        run,
        median(weakness) FILTER (third = 1) AS x_strong,
        median(weakness) FILTER (third = 3) AS x_weak,
        (1.4826 * median(difference) FILTER (third = 1)) ** 2 AS y_strong,
        (1.4826 * median(difference) FILTER (third = 3)) ** 2 AS y_weak
    FROM thirds
    GROUP BY run
    HAVING count(*) >= 60  -- 20 a third give a standard deviation to about a quarter
)
SELECT
    run,
    greatest((y_weak - y_strong) / nullif(x_weak - x_strong, 0), 0) AS counting,
    greatest(y_strong - counting * x_strong, 0) / 4 AS steady
FROM points
