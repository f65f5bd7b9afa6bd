-- A protein's accession without what databases and tools put around it: `sp|P02769|ALBU_BOVIN`,
-- `P02769|ALBU_BOVIN`, `UniProtKB:P02769` and `CON__P02769` all give `P02769`. RefSeq and Ensembl
-- versions are dropped. Isoforms (`P02769-2`) stay apart, and so do SILAC forms (`P02769 (heavy)`).
CREATE MACRO bare_accession(name) AS
    trim(name)
        .regexp_replace(' \((medium|heavy)\)$', '')
        .regexp_replace('^>?(?i:CON__|contam_|contaminant_|cont_)?(?i:UniProt(KB)?:)?', '')
        .regexp_replace('^gi\|\d+\|(\w+\|)', '\1')
        .regexp_replace('^(?i:sp|tr|ref|gb|emb|dbj)\|([^|]+).*', '\1')
        .regexp_replace('^([A-Z]\d[A-Z\d]{3}\d[\w-]*)[|\s].*', '\1')
        .regexp_replace('^((?:[ANWXY]P_|ENS[A-Z]+)\d+)\.\d+$', '\1')
    || regexp_extract(name, ' \((medium|heavy)\)$');
