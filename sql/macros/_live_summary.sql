-- One row a study, with the results of `summarize_cells` for the live views to unnest. `settings`
-- is a struct of the options of `summarize`, in which NULL stands for the default.
CREATE MACRO _live_summary(settings) AS TABLE
WITH study_ions AS MATERIALIZED (
    FROM _numbered_ions(
        _proteins_to_normalize_by(settings['normalize']),
        settings['keep_shared'], settings['drop_contaminants']
    )
),
measured AS (
    SELECT
        study,
        list({protein_number: protein_number, ion: ion, normalizes: normalizes, assay: assay,
              log2_intensity: log2_intensity, log2_se: log2_se, run_number: run_number,
              fraction_number: fraction_number, peptide_number: peptide_number}) AS cell_list
    FROM _assay_cells('study_ions')
    GROUP BY study
),
designed AS (
    SELECT
        study,
        list({sample: sample, sample_number: sample_number, channel: channel,
              plex_number: plex_number, batch_number: batch_number, is_reference: is_reference,
              is_isobaric: is_isobaric, log2_amount: log2_amount} ORDER BY assay) AS assay_list
    FROM _assay_design
    GROUP BY study
)
SELECT study, _summarize_runs(cell_list, assay_list, to_json(settings)) AS result
FROM measured
JOIN designed USING (study);
