"""Montage definitions, themes and icons. The wheel installs this folder as `viewer.resources`."""
