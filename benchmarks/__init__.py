"""Benchmarks against other tools. Run one as `python -m benchmarks.<topic>`."""
