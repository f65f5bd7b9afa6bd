"""The families of quantification, one module or package each.

A family has `METHODS` (its default first), an `Options` dataclass, the tables that it reads as
`INPUTS`, and `quantify(step, runs, method, options)`.
"""
