-- Of an ion's fits at several FAIMS voltages, the one with the most signal.
SELECT $run::VARCHAR AS run, *, $window_s::DOUBLE AS window_s
FROM fits_by_voltage
QUALIFY row_number() OVER (
    PARTITION BY peptidoform, charge
    ORDER BY list_sum(list_transform(fit.channels, lambda c: c.intensity)) DESC NULLS LAST, faims_cv
) = 1
