-- When a study was quantified, as XML writes a time.
SELECT strftime(created_at, '%Y-%m-%dT%H:%M:%S')
FROM analyses
WHERE study = $study AND is_latest AND step = 'quantify'
