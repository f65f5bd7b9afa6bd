-- One row a study's effect, in the direction of its pooled contrast, with the `protein` under which
-- it is pooled.
--
-- A protein group can be matched by any of its members, or by all of them together. It takes the
-- key that the most studies have. So groups never chain (A;B to B;C to C;D), and none is used twice.
-- Reads: protein_effects, protein_groups, contrasts.
WITH directions AS (
    SELECT contrast_index, contrast, contrast AS study_contrast, 1 AS direction FROM contrasts
    UNION ALL
    SELECT contrast_index, contrast, denominator || '_vs_' || numerator, -1 FROM contrasts
),
-- A study that has a contrast both ways round counts once.
effects AS MATERIALIZED (
    SELECT
        study,
        (dense_rank() OVER (PARTITION BY contrast_index ORDER BY study))::INTEGER AS study_number,
        protein AS study_protein,
        d.study_contrast,
        d.contrast,
        contrast_index,
        direction * log2fc AS log2fc,
        se,
        df
    FROM protein_effects AS e
    JOIN directions AS d ON d.study_contrast = e.contrast
    WHERE se > 0
    QUALIFY direction = max(direction) OVER (PARTITION BY study, contrast_index)
),
named AS (
    SELECT
        study,
        study_protein,
        trim(unnest(string_split(study_protein, ';') || coalesce(members, []))) AS member
    FROM (SELECT DISTINCT study, study_protein FROM effects)
    LEFT JOIN (SELECT study, protein AS study_protein, members FROM protein_groups)
        USING (study, study_protein)
),
entry_names AS (
    -- ALBU_BOVIN is P02769 if any study has sp|P02769|ALBU_BOVIN.
    SELECT split_part(member, '|', 3) AS member, min(bare_accession(member)) AS accession
    FROM named
    WHERE regexp_matches(member, '^(sp|tr)\|[^|]+\|\w+$')
    GROUP BY ALL
),
grouped AS (
    SELECT
        study,
        study_protein,
        bare_accession(split_part(study_protein, ';', 1)) AS leader,
        list_sort(list_distinct(list(coalesce(accession, bare_accession(member))))) AS accessions
    FROM named
    LEFT JOIN entry_names USING (member)
    WHERE member <> ''
    GROUP BY ALL
),
candidates AS (
    SELECT
        *,
        count(DISTINCT study) OVER (PARTITION BY key) AS n_studies,
        count(*) FILTER (key = leader) OVER (PARTITION BY key) AS times_leading
    FROM (
        SELECT *, unnest(list_distinct(accessions || [array_to_string(accessions, ';')])) AS key
        FROM grouped
    )
),
chosen AS (
    FROM candidates
    QUALIFY row_number() OVER (
        PARTITION BY study, study_protein
        ORDER BY n_studies DESC, contains(key, ';') DESC, times_leading DESC, key
    ) = 1
),
winners AS (
    -- Where several groups of a study have one key, the smallest gets it.
    FROM chosen
    QUALIFY row_number() OVER (
        PARTITION BY study, key
        ORDER BY len(accessions), key = study_protein DESC, key = leader DESC, study_protein
    ) = 1
),
pooled_names AS (
    SELECT
        study,
        study_protein,
        CASE
            WHEN min(study_protein) OVER same = max(study_protein) OVER same THEN study_protein
            WHEN contains(key, ';') THEN min(leader) OVER same
            ELSE key
        END AS protein
    FROM winners
    WINDOW same AS (PARTITION BY key)
),
all_names AS (
    SELECT study, study_protein, coalesce(protein, study_protein) AS protein
    FROM grouped
    LEFT JOIN pooled_names USING (study, study_protein)
),
matched AS (
    -- A name that is another group's own in the same study is left to that group.
    SELECT
        study,
        study_protein,
        if(count(*) OVER (PARTITION BY study, protein) > 1, study_protein, protein) AS protein
    FROM all_names
)
FROM effects
JOIN matched USING (study, study_protein)
