"""Simulators and scoring that the tests and the benchmarks share."""
