"""The trends beneath the traces."""
