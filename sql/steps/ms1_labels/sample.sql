-- What `envelope_calibration` needs of a partition's traces.
SELECT ion, scans, m AS multiplet, identified_rt_s AS rt_s FROM traces
