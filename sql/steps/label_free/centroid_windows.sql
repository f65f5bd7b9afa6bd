-- Where to look for the centroid of each identified ion: -0.25 to +0.5 minutes from its match.
SELECT *, rt_s - 15 AS rt_start_s, rt_s + 30 AS rt_end_s FROM identified
