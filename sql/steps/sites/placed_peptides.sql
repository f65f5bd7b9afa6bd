-- One row a protein and modified peptide whose start in it is known. It counts in the group's first
-- member that has the peptide, and there a FASTA file goes before a tool's table.
-- Reads: modified_peptides, members, sequences, reported_sequences.
WITH stretches AS (
    SELECT bare_accession(accession) AS bare, upper(sequence) AS stretch, 1 AS start, true AS is_whole FROM sequences
    UNION ALL
    SELECT DISTINCT bare_accession(accession), sequence, start, false FROM reported_sequences
),
-- Mass spectra do not tell I from L, so a peptide that does not fit as written may swap them.
pairs AS (
    SELECT
        protein, sequence, accession, rank, start, is_whole,
        contains(stretch, sequence) OR contains(sequence, stretch) AS is_exact,
        if(is_exact, stretch, replace(stretch, 'I', 'L')) AS known,
        if(is_exact, sequence, replace(sequence, 'I', 'L')) AS sought
    FROM (SELECT DISTINCT protein, sequence FROM modified_peptides)
    JOIN members USING (protein)
    JOIN stretches ON stretches.bare = _without_form(members.bare)
),
-- Of several places, the first that trypsin would give is taken, else the first. A protein's second
-- residue starts a peptide where its methionine was removed.
fits AS (
    SELECT
        protein, sequence, accession, rank, is_whole, is_exact,
        instr(known, sought) AS first,
        least(nullif(instr(known, 'K' || sought), 0), nullif(instr(known, 'R' || sought), 0)) + 1 AS tryptic,
        CASE
            WHEN first = 0 THEN start - instr(sought, known) + 1  -- the peptide extends a reported one
            WHEN start + first <= 3 THEN start + first - 1
            ELSE start + coalesce(tryptic, first) - 1
        END AS peptide_start,
        first > 0 AND contains(known[first + 1:], sought) AS is_repeated
    FROM pairs
    WHERE contains(known, sought) OR (NOT is_whole AND length(known) >= 6 AND contains(sought, known))
),
best AS (
    FROM fits
    WHERE peptide_start > 0
    QUALIFY rank() OVER (PARTITION BY protein, sequence ORDER BY rank, is_whole DESC, is_exact DESC) = 1
)
SELECT
    protein, sequence,
    min(accession) AS accession,
    min(peptide_start) AS start,
    bool_or(is_repeated) OR min(peptide_start) < max(peptide_start) AS is_ambiguous
FROM best
GROUP BY protein, sequence
