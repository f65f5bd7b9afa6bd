"""Readers of spectra and chromatograms: mzML, mzXML and MGF."""
