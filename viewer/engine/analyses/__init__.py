"""What the background pass works out: one file for each trend or detector."""
