"""Tests of proteins between conditions, and their pooling over studies."""
