-- One row a line of an SDRF file, as a design.
-- The condition is made of the factor values that differ between rows. A value may have parts, as
-- CT=mixture;QY=125 amol;CN=UPS1 has, and each part counts as a factor.
-- Reads: cells, reagents.
WITH factor_values AS (
    -- Letter case does not count in SDRF, so a value is spelled as on its first line.
    SELECT row, n, arg_min(factor, row) OVER (PARTITION BY n, lower(factor)) AS factor
    FROM (SELECT row, unnest(factors) AS factor, generate_subscripts(factors, 1) AS n FROM cells)
),
parts AS (
    SELECT row, n, unnest(names_in(factor, ';')) AS part, generate_subscripts(names_in(factor, ';'), 1) AS m
    FROM factor_values
    WHERE stated(factor) IS NOT NULL
),
factor_parts AS (
    SELECT
        *,
        regexp_replace(part, '^[A-Z]{2}=', '') AS value,
        count(DISTINCT row) OVER (PARTITION BY n, part) < (SELECT count(DISTINCT row) FROM parts) AS differs,
        regexp_extract(part, '^QY=([\d.]+) *(.*)', ['number', 'unit']) AS quantity
    FROM parts
    WHERE NOT starts_with(part, 'AC=')
),
conditions AS (
    SELECT
        row,
        string_agg(value, '_' ORDER BY n, m) FILTER (differs OR NOT (SELECT bool_or(differs) FROM factor_parts)) AS condition,
        -- Only one spiked quantity, in one unit, is an amount.
        any_value(try_cast(quantity.number AS DOUBLE)) FILTER (
            (SELECT count(DISTINCT (n, quantity.unit)) FROM factor_parts WHERE quantity.number <> '') = 1
        ) AS amount
    FROM factor_parts
    GROUP BY row
),
annotated AS (
    SELECT
        row, source, run, channel, label, amount, stated(injection) AS injection,
        as_attributes($names, list_transform(characteristics, lambda cell: stated(cell))) AS attributes,
        stated(fraction) AS fraction, stated(replicate) AS replicate, stated(batch) AS batch,
        CASE WHEN lower(subject) <> 'pooled' THEN stated(subject) END AS subject,
        CASE
            WHEN 'empty' IN (lower(role), lower(source)) THEN 'Empty'
            -- A pool in a plex is its reference, unless pools are what the study compares.
            WHEN channel IS NOT NULL AND (
                regexp_matches(role, '(?i)\b(reference|bridge)')
                OR (regexp_matches(pool, '(?i)^(pooled|SN=)') AND (condition IS NULL OR regexp_matches(condition, '(?i)pool|reference|bridge|norm')))
            ) THEN 'Norm'
            ELSE condition
        END AS condition
    FROM cells
    LEFT JOIN conditions USING (row)
    LEFT JOIN reagents ON reagents.given = reagent
),
-- One source name may cover several samples: each channel of a run, or several conditions.
by_channel AS (
    SELECT
        * EXCLUDE (channels),
        CASE WHEN max(channels) OVER (PARTITION BY source) > 1 THEN concat_ws('_', source, channel) ELSE source END AS name
    FROM (SELECT *, count(DISTINCT channel) OVER (PARTITION BY source, run) AS channels FROM annotated)
),
named AS (
    SELECT
        * EXCLUDE (source, name),
        concat_ws(
            '_',
            name,
            CASE WHEN count(DISTINCT condition) OVER namesakes > 1 THEN condition END,
            CASE WHEN count(DISTINCT subject) OVER namesakes > 1 THEN subject END,
            CASE WHEN count(DISTINCT replicate) OVER namesakes > 1 THEN replicate END
        ) AS sample
    FROM by_channel
    WINDOW namesakes AS (PARTITION BY name)
)
-- Samples of one biological replicate that each have their own technical replicate number are
-- repeats of one subject, whatever their source names.
SELECT * EXCLUDE (injection) REPLACE (
    coalesce(subject, CASE
        WHEN count(DISTINCT sample) OVER material > 1
            AND count(DISTINCT injection) OVER material = count(DISTINCT sample) OVER material
            AND count(DISTINCT (sample, injection)) OVER material = count(DISTINCT sample) OVER material
        THEN condition || '_' || replicate
    END) AS subject
)
FROM named
WINDOW material AS (PARTITION BY condition, replicate)
