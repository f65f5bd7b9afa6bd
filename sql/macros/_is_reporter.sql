-- Whether a channel is an iTRAQ or TMT reporter. A table of quantities may name reporters although
-- no label was given, so the name counts too. `Label.is_reporter` is the same rule in Python.
CREATE MACRO _is_reporter(channel, label_kind) AS
    label_kind IS NOT DISTINCT FROM 'isobaric' OR regexp_matches(channel, '^1[1-3]\d');
