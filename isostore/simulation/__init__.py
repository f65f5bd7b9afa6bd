"""Seeded, simulated experiments with known answers, written as real mzML and pepXML.

`proteome` invents proteins, `instrument` turns ions into spectra and matches, and `files` writes
them. The demo, the tests and the benchmarks are built from these.
"""
