"""An open store for quantitative proteomics."""
