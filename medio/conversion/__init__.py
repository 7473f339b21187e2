"""Copying a recording, or part of one, to MED or EDF+."""

from medio.conversion.options import Options
from medio.conversion.run import convert, open_source

__all__ = ["Options", "convert", "open_source"]
