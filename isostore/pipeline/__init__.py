"""The steps that write to a store, and where they run."""
