-- A run's strongest matches. One that told no FAIMS voltage gets that with the most signal.
WITH tried AS (
    SELECT peptidoform, charge, first(faims_cv ORDER BY area DESC, faims_cv) AS strongest_cv
    FROM tried_voltages
    GROUP BY ALL
)

SELECT ions.* REPLACE (if(tried.charge IS NULL, faims_cv, strongest_cv) AS faims_cv)
FROM strongest_matches AS ions
LEFT JOIN tried USING (peptidoform, charge)
