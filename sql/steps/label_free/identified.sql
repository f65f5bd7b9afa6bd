-- One row an identified ion of a run. Where its match told no voltage, it has its strongest.
WITH tried AS (
    SELECT peptidoform, charge, first(faims_cv ORDER BY area DESC, faims_cv) AS strongest_cv
    FROM tried_voltages
    GROUP BY ALL
)

SELECT
    ions.* REPLACE (if(tried.charge IS NULL, faims_cv, strongest_cv) AS faims_cv),
    peptidoform AS labelled_peptidoform
FROM strongest_matches AS ions
LEFT JOIN tried USING (peptidoform, charge)
