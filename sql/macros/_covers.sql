-- Whether one of a scan's windows holds a stretch of m/z. A scan without stated windows covers all.
CREATE MACRO _covers(lows, highs, from_mz, to_mz) AS coalesce(
    list_bool_or(list_transform(lows, lambda edge, nth: edge <= from_mz AND to_mz <= highs[nth])),
    true
);
