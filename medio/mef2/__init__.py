"""MEF 2.0 to 2.2, with events in a MAF file."""
