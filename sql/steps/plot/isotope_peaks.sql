-- One row a channel and isotope peak of an ion: its chromatogram, and its sums over the elution
-- peak. `is_traced` marks the three tallest of each channel, whose chromatograms are drawn.
-- Reads: fitted_peaks.
WITH points AS (
    SELECT *, coalesce(rt_s BETWEEN $rt_start_s AND $rt_end_s, true) AS is_in_peak FROM fitted_peaks
)
SELECT
    channel,
    isotope,
    min(mz) AS mz,
    isotope >= 0 AND row_number() OVER (
        PARTITION BY channel ORDER BY isotope < 0, sum(fitted) DESC, isotope
    ) <= 3 AS is_traced,
    list(rt_s ORDER BY rt_s) AS rt_s,
    list(observed ORDER BY rt_s) AS observed_trace,
    list(fitted_total ORDER BY rt_s) AS fitted_trace,
    list(is_foreign ORDER BY rt_s) AS is_interference,
    sum(observed) FILTER (is_in_peak) AS observed_sum,
    coalesce(sum(fitted) FILTER (is_in_peak), 0) AS own_sum,
    coalesce(sum(fitted_total - fitted) FILTER (is_in_peak), 0) AS others_sum
FROM points
GROUP BY channel, isotope
ORDER BY _channel_order(channel, $label_channels), isotope
