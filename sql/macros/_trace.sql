-- An aggregate: centroided scans as the trace that the MS1 fits take. It keeps every peak, so it
-- suits one ion at a time, whatever the tolerance. `crop_scans` makes the traces of many ions.
CREATE MACRO _trace(scan_index, scan_rt_s, centroids) AS list({
    'spectrum_index': scan_index,
    'rt_s': scan_rt_s,
    'floor': list_min(centroids.intensity),
    'mz': centroids.mz,
    'intensity': centroids.intensity
} ORDER BY scan_rt_s, scan_index);
