-- One row a protein that a FASTA header or a tool's table describes. A protein group is here under
-- the name that results give it, so any result joins `USING (study, protein)`. A group named `A;B`
-- has the genes of both, with `;` between them. A SILAC form such as `P02769 (heavy)` has the gene
-- `ALB (heavy)`, so that nothing pools it with the light form.
CREATE VIEW protein_annotations AS
WITH headers AS (
    SELECT study, accession AS protein, description AS header, NULL AS gene, NULL AS organism, 1 AS priority
    FROM sequences
    UNION ALL
    SELECT study, protein, regexp_replace(description, '^>?\w+\|\S+ ', ''), gene, organism, 2
    FROM reported_proteins
),
parsed AS (
    SELECT
        study, protein, priority,
        coalesce(
            gene,
            nullif(regexp_extract(header, '\bGN=(.+?)( [A-Z]{2}=|;|$)', 1), ''),  -- UniProt
            nullif(regexp_extract(header, '(?i)(\bgene_symbol[:=]|\[gene=)([^ \]]+)', 2), ''),
            nullif(regexp_extract(header, '\bgene:(\S+)', 1), ''),  -- Ensembl, without a symbol
            nullif(regexp_extract(header, '^(\S+) \[organism=', 1), ''),  -- NCBI Datasets
            nullif(regexp_extract(protein, '^ENS\w*P\d[^|]*(\|[^|]*){5}\|([^|]+)\|\d+$', 2), '')  -- GENCODE
        ) AS gene,
        nullif(CASE
            WHEN regexp_matches(header, '\bgene:\S+ transcript:')  -- Ensembl
                THEN regexp_extract(header, ' description:(.*?)( \[Source:|$)', 1)
            WHEN contains(header, '[protein=') THEN regexp_extract(header, '\[protein=(.*?)\]( \[|$)', 1)
            ELSE regexp_replace(header, '(^| )((OS|OX|GN|PE|SV)=|n=\d+ Tax=|\[organism=).*| \[[A-Z][a-z]+ [^\[\]]+\]$', '')
        END, '') AS description,
        coalesce(
            organism,
            nullif(regexp_extract(header, '\b(OS|Tax)=(.+?)( [A-Z][A-Za-z]+=|$)', 2), ''),
            nullif(regexp_extract(header, '\[organism=([^\]]+)', 1), ''),
            nullif(regexp_extract(header, ' \[([A-Z][a-z]+ [^\[\]]+)\]$', 1), '')  -- NCBI
        ) AS organism
    FROM headers
),
-- Each field comes from the FASTA file if that has it.
described AS MATERIALIZED (
    SELECT
        study, protein,
        arg_min(gene, (priority, gene)) AS gene,
        arg_min(description, (priority, description)) AS description,
        arg_min(organism, (priority, organism)) AS organism
    FROM parsed
    GROUP BY study, protein
),
-- Results may call sp|P02769|ALBU_BOVIN just P02769, or list several proteins in one name.
other_names AS (
    SELECT
        study, protein,
        bare_accession(unnest(string_split(protein, ';'))) AS accession,
        generate_subscripts(string_split(protein, ';'), 1) AS place
    FROM (
        SELECT study, unnest([protein] || members) AS protein FROM protein_groups
        UNION
        SELECT study, protein FROM reported_proteins
    )
    ANTI JOIN (SELECT study, accession AS protein FROM sequences) USING (study, protein)
),
by_accession AS (
    SELECT
        names.study, names.protein,
        list(gene ORDER BY place, gene) FILTER (gene IS NOT NULL) AS genes,
        arg_min(description, (place, known.protein = names.protein, description)) AS description,
        arg_min(organism, (place, known.protein = names.protein, organism)) AS organism
    FROM other_names AS names
    JOIN (FROM described WHERE NOT contains(protein, ';')) AS known
        ON known.study = names.study AND bare_accession(known.protein) = names.accession
    GROUP BY names.study, names.protein
),
annotated AS (
    SELECT
        study,
        protein,
        coalesce(
            own.gene,
            array_to_string([name FOR name, i IN genes IF list_position(genes, name) = i], ';')
        ) AS gene,
        coalesce(own.description, by_accession.description) AS description,
        coalesce(own.organism, by_accession.organism) AS organism
    FROM described AS own
    FULL JOIN by_accession USING (study, protein)
)
FROM annotated
UNION ALL
SELECT
    study, protein_form,
    regexp_replace(gene, '(;|$)', regexp_extract(protein_form, ' \(\w+\)$') || '\1', 'g'),
    description, organism
FROM annotated
JOIN (SELECT DISTINCT study, protein, protein_form FROM _silac_forms WHERE protein_form <> protein)
    USING (study, protein);
