-- The methods behind a study's results, in the order of the pipeline.
SELECT step, method
FROM analyses
WHERE study = $study AND is_latest AND step IN ('identify', 'quantify', 'summarize')
ORDER BY step
