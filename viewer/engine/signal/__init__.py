"""From decoded blocks to calibrated, derived and filtered signals."""
