-- One row a site that has ions to summarise.
-- Reads: carried_sites.
SELECT
    unit, protein, position, residue, $modification::VARCHAR AS modification, site,
    max(localization) AS localization,
    nullif(concat_ws(
        ',',
        if(bool_or(is_multiple), 'multiply_modified', NULL),
        if(bool_and(is_ambiguous), 'ambiguous_position', NULL),
        if(bool_or(is_isomer), 'isomer', NULL),
        if(bool_or(is_shared), 'shared', NULL)
    ), '') AS site_flag
FROM carried_sites
WHERE left_out IS NULL
GROUP BY unit, protein, position, residue, site
