-- Each run with spectra, and how many of them are of the MS level to search.
SELECT run, count(*) FILTER (ms_level = $ms_level) AS n_scans
FROM spectra
GROUP BY run
ORDER BY run
