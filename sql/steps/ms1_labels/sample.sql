-- What `envelope_calibration` needs of a partition's traces.
SELECT ion, {'scans': scans, 'multiplet': m, 'rt_s': identified_rt_s} AS trace FROM traces
