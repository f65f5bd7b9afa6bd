-- The isotope clusters of one spectrum, as a list of structs with the columns of
-- `isotope_clusters`: `SELECT unnest(deisotope(mz, intensity, is_centroid), recursive := true)`.
CREATE MACRO deisotope(
    mz, intensity, is_centroid := true, method := 'refined', ppm := 10, max_charge := 8
) AS find_isotope_clusters(mz, intensity, is_centroid, method, ppm, max_charge);
