-- One row a PSM and a spectrum that it may belong to: by its keys or, with $by_time, by its time.
-- `is_exact`: the spectrum's precursor is the PSM's observed or calculated m/z, or another isotope
-- peak of it. `is_near`: it is within $near_mz or the isolation window. Both are NULL where there
-- is nothing to compare.
-- Reads: search_results, spectra.
WITH fragment_spectra AS MATERIALIZED (
    SELECT
        run, spectrum_index, native_id, title, rt_s, mobility,
        -- Engines take a number in the native id for the scan, even where it is not unique.
        coalesce(scan, try_cast(regexp_extract(native_id, '(?:scan|spectrum)=(\d+)', 1) AS INTEGER))
            AS scan,
        precursor_mz, precursor_charge, isolation_low_mz, isolation_high_mz,
        row_number() OVER (PARTITION BY run ORDER BY spectrum_index) - 1 AS fragment_index
    FROM spectra
    WHERE ms_level > 1
),
psm_keys AS MATERIALIZED (
    SELECT id, run, native_id, title, scan, position
    FROM search_results
    WHERE NOT $by_time AND run IN (SELECT run FROM fragment_spectra)
),
-- Engines number spectra in several ways, so a number is tried in each. `priority` 1 is the most
-- reliable key. `is_stated`: the key is taken as what the file calls it.
by_key AS (
    SELECT id, spectrum_index, 'native id' AS link, 1 AS priority, true AS is_stated
    FROM psm_keys JOIN fragment_spectra USING (run, native_id)
    UNION ALL
    SELECT id, spectrum_index, 'title', 2, true FROM psm_keys JOIN fragment_spectra USING (run, title)
    UNION ALL  -- converting between a run and a peak list turns native ids into titles, or back
    SELECT id, spectrum_index, 'title', 2, true
    FROM psm_keys AS p JOIN fragment_spectra AS s ON s.run = p.run AND s.native_id = p.title
    UNION ALL
    SELECT id, spectrum_index, 'title', 2, true
    FROM psm_keys AS p JOIN fragment_spectra AS s ON s.run = p.run AND s.title = p.native_id
    UNION ALL
    SELECT id, spectrum_index, 'scan', 3, true FROM psm_keys JOIN fragment_spectra USING (run, scan)
    UNION ALL
    SELECT id, spectrum_index, 'position', 4, true
    FROM psm_keys AS p JOIN fragment_spectra AS s ON s.run = p.run AND spectrum_index = position
    UNION ALL
    SELECT id, spectrum_index, 'position from 1', 5, false
    FROM psm_keys AS p
    JOIN fragment_spectra AS s ON s.run = p.run AND spectrum_index + 1 = coalesce(position, p.scan)
    UNION ALL
    SELECT id, spectrum_index, 'position from 0', 6, false
    FROM psm_keys AS p JOIN fragment_spectra AS s ON s.run = p.run AND spectrum_index = p.scan
    UNION ALL
    SELECT id, spectrum_index, 'position among MS2 from 0', 7, false
    FROM psm_keys AS p
    JOIN fragment_spectra AS s ON s.run = p.run AND fragment_index = coalesce(position, p.scan)
    UNION ALL
    SELECT id, spectrum_index, 'position among MS2 from 1', 8, false
    FROM psm_keys AS p
    JOIN fragment_spectra AS s ON s.run = p.run AND fragment_index + 1 = coalesce(position, p.scan)
),
time_bins AS (
    SELECT id, run, rt_s, floor(rt_s / $seconds) + unnest([-1, 0, 1]) AS bin
    FROM search_results
    WHERE $by_time
),
by_time AS (
    SELECT id, spectrum_index, 'time' AS link, 9 AS priority, false AS is_stated
    FROM time_bins AS p
    JOIN fragment_spectra AS s ON s.run = p.run AND floor(s.rt_s / $seconds) = bin
    WHERE abs(s.rt_s - p.rt_s) <= $seconds
),
paired AS (
    SELECT
        candidate.*, p.run, p.score_name, s.rt_s, s.mobility, s.precursor_mz,
        s.isolation_low_mz, s.isolation_high_mz, p.precursor_mz AS observed_mz, p.calc_mass,
        abs(s.rt_s - p.rt_s) AS seconds_apart,
        nullif(try_cast(p.calc_mass / (s.precursor_mz - $proton) AS INTEGER), 0) AS implied_charge,
        coalesce(
            p.charge,
            if(abs(p.calc_mass / implied_charge + $proton - s.precursor_mz) <= $near_mz,
                implied_charge, NULL),
            s.precursor_charge,
            implied_charge
        ) AS charge
    FROM (FROM by_key UNION ALL FROM by_time) AS candidate
    JOIN search_results AS p USING (id)
    JOIN fragment_spectra AS s USING (run, spectrum_index)
),
mz_errors AS (
    SELECT
        *,
        calc_mass / charge + $proton AS calc_mz,
        $neutron / coalesce(charge, 1) AS spacing,
        observed_mz - precursor_mz AS observed_error,
        calc_mz - precursor_mz AS calc_error
    FROM paired
)
SELECT
    id, run, score_name, spectrum_index, link, priority, is_stated,
    rt_s, mobility, seconds_apart, precursor_mz, charge,
    least(
        abs(observed_error - spacing * greatest(-3, least(3, round(observed_error / spacing)))),
        abs(calc_error - spacing * greatest(-3, least(3, round(calc_error / spacing))))
    ) <= $exact_mz AS is_exact,
    least(abs(observed_error), abs(calc_error)) <= $near_mz
        OR is_exact
        OR coalesce(calc_mz BETWEEN isolation_low_mz AND isolation_high_mz, false) AS is_near
FROM mz_errors
WHERE link <> 'time' OR is_exact  -- dozens of spectra lie near each time, and only these can link
