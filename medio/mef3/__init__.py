"""MEF 3.0, as a folder or as an archive."""
