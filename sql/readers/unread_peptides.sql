-- How many of the file's peptides are kept as text, and one of them. No row if there is none.
SELECT count(*), min(given) FROM peptides WHERE NOT is_understood HAVING count(*) > 0
