-- Each assay's chromatogram in one run: the nearest in precursor and product m/z.
WITH near AS (
    SELECT
        c.run,
        assays.assay,
        assays.peptidoform,
        c.native_id,
        c.rt_s,
        c.intensity,
        abs(c.precursor_mz - assays.precursor_mz) + abs(c.product_mz - assays.product_mz)
            AS distance,
        assays.expected_rt_s BETWEEN c.rt_s[1] AND c.rt_s[-1] AS is_on_time
    FROM assays
    JOIN chromatograms AS c
        ON c.precursor_mz >= assays.precursor_mz - $tolerance
        AND c.precursor_mz <= assays.precursor_mz + $tolerance
        AND abs(c.product_mz - assays.product_mz) <= $tolerance
    WHERE len(c.rt_s) >= 3
    -- A chromatogram that fits another assay better, by more than rounding, is that assay's.
    QUALIFY distance <= min(distance) OVER (PARTITION BY c.precursor_mz, c.product_mz) + 0.1
)

SELECT
    run,
    assay,
    peptidoform,
    rt_s,
    intensity,
    rt_s[1] AS first_s,
    rt_s[-1] AS last_s,
    list_median(list_transform(list_zip(rt_s[2:], rt_s[:-2]), lambda pair: pair[1] - pair[2]))
        AS interval_s
FROM near
QUALIFY row_number() OVER (
    PARTITION BY assay ORDER BY is_on_time DESC, distance, list_max(intensity) DESC, native_id
) = 1
