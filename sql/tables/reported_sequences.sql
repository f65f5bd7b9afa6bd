-- One row a stretch of a protein whose position an ingested table of another tool gives: a peptide,
-- or the window around a site. `sites` takes positions from these where no FASTA file has them.
CREATE TABLE reported_sequences (
    study VARCHAR,
    accession VARCHAR,
    sequence VARCHAR,
    start INTEGER           -- the position of its first residue in the protein, from 1
);
