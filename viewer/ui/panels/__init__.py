"""The docks beside the traces."""
