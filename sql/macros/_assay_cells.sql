-- Input to summaries: the log2 intensity of each ion in each assay. `numbered` names a table of
-- `_numbered_ions`.
CREATE MACRO _assay_cells(numbered) AS TABLE
WITH run_assays AS MATERIALIZED (FROM _run_assays),
usable AS NOT MATERIALIZED (
    SELECT
        q.study, i.protein_number, i.ion, i.normalizes, a.assay, a.first_run, a.n_runs, a.fraction,
        q.intensity, q.log2_se
    FROM ion_quantities AS q
    JOIN query_table(numbered) AS i
        ON i.study = q.study AND i.protein = q.protein
        AND i.peptidoform IS NOT DISTINCT FROM q.peptidoform
        AND i.charge IS NOT DISTINCT FROM q.charge
        AND i.fragment IS NOT DISTINCT FROM q.fragment
    -- With `=`, DuckDB would first pair every ion of a study with every assay, which is slower.
    JOIN run_assays AS a
        ON a.study IS NOT DISTINCT FROM q.study AND a.run = q.run AND a.channel = q.channel
    WHERE q.intensity > 0 AND q.is_usable AND i.exclusion IS NULL
),
in_fractions AS (
    SELECT
        study, protein_number, ion, normalizes, assay, first_run, fraction,
        avg(intensity ORDER BY intensity) AS signal,
        max(log2_se) AS signal_se
    FROM usable
    WHERE n_runs > 1
    GROUP BY ALL
),
-- A fraction in which an ion lacks some channels would add to the others only, and bias the ratios.
complete_fractions AS (
    SELECT
        study, ion, first_run, fraction,
        list(assay ORDER BY assay) AS present,
        max(signal) AS height
    FROM in_fractions
    GROUP BY study, ion, first_run, fraction
    QUALIFY present = first_value(present) OVER (
        PARTITION BY study, ion, first_run ORDER BY len(present) DESC, height DESC, fraction
    )
)
SELECT study, protein_number, ion, normalizes, assay, log2(intensity) AS log2_intensity, log2_se
FROM usable
WHERE n_runs = 1
UNION ALL
SELECT
    study, protein_number, ion, normalizes, assay,
    log2(sum(signal ORDER BY signal)),
    sqrt(sum((signal * signal_se) ** 2 ORDER BY signal)) / sum(signal ORDER BY signal)
FROM in_fractions AS f
SEMI JOIN complete_fractions AS w
    ON (w.study, w.ion, w.first_run) = (f.study, f.ion, f.first_run)
    AND w.fraction IS NOT DISTINCT FROM f.fraction
GROUP BY ALL;
