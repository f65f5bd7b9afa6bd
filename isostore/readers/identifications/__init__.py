"""Readers of search results in XML, and the code that turns any engine's PSMs into `matches`.

A reader writes each peptide in any notation that `chemistry.proforma` reads, and hands its rows to
`psms.to_matches`, or batch by batch to a `psms.Builder`.
"""
