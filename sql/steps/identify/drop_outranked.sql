-- Leave one contender for each spectrum and search. Only spectra that have several are sorted.
DELETE FROM contenders
WHERE id IN (
    SELECT id
    FROM contenders
    WHERE hash(run, spectrum) IN (
        SELECT hash(run, spectrum) FROM contenders GROUP BY ALL HAVING count(*) > 1
    )
    QUALIFY row_number() OVER (
        PARTITION BY run, score_name, spectrum
        ORDER BY badness NULLS LAST, score_badness NULLS LAST, id
    ) > 1
)
