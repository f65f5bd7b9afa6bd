-- One row a transition and each of $runs, named as its ion will be: by its peptidoform without
-- the label, its channel and its fragment. `forms` has the channel of each listed peptidoform.
-- Reads: transitions, forms.
WITH listed AS (
    SELECT
        t.sequence,
        forms.unlabelled AS peptidoform,
        forms.channel,
        coalesce(t.charge, try_cast(forms.mass / t.precursor_mz AS INTEGER)) AS ion_charge,
        t.precursor_mz,
        t.product_mz,
        min(t.fragment) AS fragment,
        min(t.protein) AS protein,
        count(DISTINCT t.protein) > 1 AS is_shared,
        median(t.rt_s) AS expected_rt_s
    FROM transitions AS t
    JOIN forms USING (peptidoform)
    GROUP BY ALL
),

-- A table may tell a heavy form only by its precursor, at least 3 Da above the light one's.
labelled AS (
    SELECT
        * EXCLUDE (ion_charge) REPLACE (
            CASE WHEN channel = $light AND label_da > 2.5 THEN $heavy ELSE channel END AS channel
        ),
        ion_charge AS charge
    FROM (
        SELECT
            *,
            ion_charge * (precursor_mz - min(precursor_mz) OVER ion) AS label_da
        FROM listed
        WINDOW ion AS (PARTITION BY peptidoform, ion_charge)
    )
),

-- A product's m/z in the lightest form: the same, or lower by the label over the product's charge.
paired AS (
    SELECT
        own.*,
        coalesce((
            SELECT arg_min(light.product_mz, (abs(own.product_mz - light.product_mz - step), step))
            FROM labelled AS light, unnest([0, own.label_da, own.label_da / 2]) AS steps(step)
            WHERE (light.peptidoform, light.charge) = (own.peptidoform, own.charge)
                AND light.label_da = 0
                AND abs(own.product_mz - light.product_mz - step) <= $tolerance
        ), own.product_mz) AS light_product_mz,
        count(*) OVER (PARTITION BY peptidoform, charge, channel, fragment) AS namesakes
    FROM labelled AS own
),

-- A fragment with no name, or with one that several products share, is named by that m/z.
named AS (
    SELECT
        row_number() OVER (ORDER BY peptidoform, charge, channel, precursor_mz, product_mz) AS assay,
        * EXCLUDE (label_da, light_product_mz, namesakes) REPLACE (
            CASE
                WHEN fragment IS NOT NULL AND namesakes = 1 THEN fragment
                ELSE concat_ws(' ', fragment, printf('%.2f', light_product_mz))
            END AS fragment
        ),
        $has_label OR bool_or(channel <> $light) OVER () AS is_labelled
    FROM paired
)

SELECT unnest($runs::VARCHAR[]) AS run, * FROM named
