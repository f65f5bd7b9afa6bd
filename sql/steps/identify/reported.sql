-- The matches under the store's run names, numbered, with decoys told from targets.
-- A match is a decoy if all its proteins are. Where none has a decoy tag, the file's mark decides.
WITH numbered AS (
    SELECT row_number() OVER () AS id, * FROM matches
),
named AS (
    SELECT numbered.* EXCLUDE (study) REPLACE (
        coalesce(run_aliases.run, numbered.run) AS run,
        coalesce(score_name, '') AS score_name,
        coalesce(located.proteins, numbered.proteins, []) AS proteins
    )
    FROM numbered
    LEFT JOIN run_aliases ON run_aliases.alias = numbered.run
    LEFT JOIN located
        ON located.sequence = if(len(numbered.proteins) > 0, NULL, numbered.sequence)
),
counted AS (
    SELECT *, len(list_filter(proteins, lambda p: regexp_matches(p, $decoy_pattern))) AS tagged
    FROM named
)
SELECT * EXCLUDE (tagged) REPLACE (
    if(tagged > 0, tagged = len(proteins), is_decoy IS TRUE) AS is_decoy
)
FROM counted
