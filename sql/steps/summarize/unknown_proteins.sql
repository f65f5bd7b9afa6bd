-- The names in --normalize that are no protein with a usable ion.
SELECT name
FROM unnest(regexp_split_to_array(trim($normalize), '\s*,\s*')) AS asked(name)
WHERE name NOT IN (SELECT unnest(named_as) FROM study_ions WHERE exclusion IS NULL)
