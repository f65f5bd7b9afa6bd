-- A list of words as a `flag` column has them: with commas between them, or NULL if there are none.
CREATE MACRO _joined_flags(words) AS nullif(concat_ws(',', words), '');
