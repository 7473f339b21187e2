"""EDF, EDF+ and BDF, which are read in order to be converted. `medio.conversion` writes EDF+."""
