-- The standard deviation of a normal distribution with this median absolute deviation.
CREATE MACRO _sd_from_mad(deviation) AS 1.4826 * deviation;
