-- All that an SDRF file says of its reagents and modifications, in lower case.
SELECT lower(string_agg(DISTINCT concat_ws(' ', reagent, array_to_string(chemistry, ' ')), ' '))
FROM cells
