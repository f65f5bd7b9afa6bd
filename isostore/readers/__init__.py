"""One module a file format: a file in, Arrow batches out."""
