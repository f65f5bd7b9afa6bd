"""Readers of search results in XML, and the path by which every engine's rows become `matches`.

A reader writes each peptide in any notation that `chemistry.proforma` reads, and hands its rows to
`matches.to_matches`, or batch by batch to a `matches.Builder`.
"""
