"""The small parts and the look that all else is built from."""
