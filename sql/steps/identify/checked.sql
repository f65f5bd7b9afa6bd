-- `leads`, each with how the spectrum's precursor compares with the match's observed and calculated
-- m/z. `is_exact`: the same, or another isotope peak. `is_near`: within $near_mz or the isolation
-- window. Both are NULL where there is nothing to compare.
WITH paired AS (
    SELECT
        leads.*, m.run, m.score_name, s.rt_s, s.precursor_mz,
        s.isolation_low_mz, s.isolation_high_mz, m.precursor_mz AS observed_mz, m.calc_mass,
        abs(s.rt_s - m.rt_s) AS seconds_apart,
        nullif(try_cast(m.calc_mass / (s.precursor_mz - $proton) AS INTEGER), 0) AS implied_charge,
        coalesce(
            m.charge,
            if(abs(m.calc_mass / implied_charge + $proton - s.precursor_mz) <= $near_mz,
                implied_charge, NULL),
            s.precursor_charge,
            implied_charge
        ) AS charge
    FROM leads
    JOIN reported AS m USING (id)
    JOIN fragment_spectra AS s USING (run, spectrum_index)
),
compared AS (
    SELECT
        *,
        calc_mass / charge + $proton AS calc_mz,
        $neutron / coalesce(charge, 1) AS step,
        observed_mz - precursor_mz AS observed_off,
        calc_mz - precursor_mz AS calc_off
    FROM paired
)
SELECT
    id, run, score_name, spectrum_index, link, doubt, is_stated,
    rt_s, seconds_apart, precursor_mz, charge,
    least(
        abs(observed_off - step * greatest(-3, least(3, round(observed_off / step)))),
        abs(calc_off - step * greatest(-3, least(3, round(calc_off / step))))
    ) <= $exact_mz AS is_exact,
    least(abs(observed_off), abs(calc_off)) <= $near_mz
        OR is_exact
        OR coalesce(calc_mz BETWEEN isolation_low_mz AND isolation_high_mz, false) AS is_near
FROM compared
