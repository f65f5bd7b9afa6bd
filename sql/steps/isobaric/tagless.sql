-- Each run's peptidoforms without their tags. Many tables leave out fixed modifications, so a
-- peptide counts as unlabelled only in a run where others are written with the tag.
WITH forms AS (
    SELECT DISTINCT run, peptidoform, tag_mass
    FROM corrected
    JOIN plexes USING (run)
    WHERE peptidoform IS NOT NULL
),
stripped AS (
    SELECT peptidoform, tag_mass, without_tag(peptidoform, tag_mass) AS bare
    FROM (SELECT DISTINCT peptidoform, tag_mass FROM forms)
)
SELECT
    run,
    peptidoform,
    coalesce(bare, peptidoform) AS bare_peptidoform,
    bare IS NOT NULL AS has_tag,
    bare IS NULL AND count(bare) OVER (PARTITION BY run) > 0 AS is_unlabelled
FROM forms
LEFT JOIN stripped USING (peptidoform, tag_mass)
