"""Quantifying a multiplet, the channels of one ion, from its trace: one module a method."""
