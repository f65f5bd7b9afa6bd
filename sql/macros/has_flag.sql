-- Whether a `flag` column holds a word, as in `has_flag(flag, 'interference')`. False for NULL.
CREATE MACRO has_flag(flag, word) AS coalesce(list_contains(string_split(flag, ','), word), false);
