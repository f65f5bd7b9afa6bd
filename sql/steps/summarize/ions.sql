-- The study's ions, numbered.
FROM _numbered_ions($normalize, $keep_shared, $drop_contaminants)
