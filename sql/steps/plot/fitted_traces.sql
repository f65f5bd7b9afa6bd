-- From `ion`, the chromatogram of each channel's three tallest isotope peaks.
WITH tallest AS (
    SELECT channel, isotope, min(mz) AS mz
    FROM ion
    WHERE isotope >= 0
    GROUP BY channel, isotope
    QUALIFY row_number() OVER (PARTITION BY channel ORDER BY sum(fitted) DESC, isotope) <= 3
)
SELECT
    channel,
    isotope,
    list(rt_s ORDER BY rt_s) AS rt_s,
    list(observed ORDER BY rt_s) AS observed,
    list(fitted_total ORDER BY rt_s) AS fitted,
    list(is_foreign ORDER BY rt_s) AS is_foreign
FROM ion
JOIN tallest USING (channel, isotope)
GROUP BY channel, isotope
ORDER BY list_position(['light', 'medium', 'heavy'], channel), channel, isotope
