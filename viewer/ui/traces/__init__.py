"""The page of EEG, and the strip beneath it."""
