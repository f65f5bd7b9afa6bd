-- From `ion`, each channel's isotope peaks, summed over the scans of its elution peak.
SELECT
    channel,
    isotope,
    min(mz) AS mz,
    sum(observed) AS observed,
    coalesce(sum(fitted), 0) AS own,
    coalesce(sum(fitted_total - fitted), 0) AS others
FROM ion
WHERE coalesce(rt_s BETWEEN $rt_start_s AND $rt_end_s, true)
GROUP BY channel, isotope
ORDER BY channel, isotope
