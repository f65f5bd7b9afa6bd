-- Each spectrum that a match's keys may mean. Engines number spectra in several ways, so a number
-- is tried in each; the precursors will show which one a file uses. `doubt` orders the keys.
WITH m AS (
    SELECT id, run, native_id, title, scan, position FROM reported
    WHERE run IN (SELECT run FROM fragment_spectra)
),
s AS (FROM fragment_spectra)
SELECT id, spectrum_index, 'native id' AS link, 1 AS doubt, true AS is_stated
FROM m JOIN s USING (run, native_id)
UNION ALL
SELECT id, spectrum_index, 'title', 2, true FROM m JOIN s USING (run, title)
UNION ALL  -- a peak list made from a run, or a run from a peak list, keeps one as the other
SELECT id, spectrum_index, 'title', 2, true FROM m JOIN s ON s.run = m.run AND s.native_id = m.title
UNION ALL
SELECT id, spectrum_index, 'title', 2, true FROM m JOIN s ON s.run = m.run AND s.title = m.native_id
UNION ALL
SELECT id, spectrum_index, 'scan', 3, true FROM m JOIN s USING (run, scan)
UNION ALL
SELECT id, spectrum_index, 'position', 4, true
FROM m JOIN s ON s.run = m.run AND s.spectrum_index = m.position
UNION ALL
SELECT id, spectrum_index, 'position from 1', 5, false
FROM m JOIN s ON s.run = m.run AND s.spectrum_index + 1 = coalesce(m.position, m.scan)
UNION ALL
SELECT id, spectrum_index, 'position from 0', 6, false
FROM m JOIN s ON s.run = m.run AND s.spectrum_index = m.scan
UNION ALL
SELECT id, spectrum_index, 'position among MS2 from 0', 7, false
FROM m JOIN s ON s.run = m.run AND s.fragment_index = coalesce(m.position, m.scan)
UNION ALL
SELECT id, spectrum_index, 'position among MS2 from 1', 8, false
FROM m JOIN s ON s.run = m.run AND s.fragment_index + 1 = coalesce(m.position, m.scan)
