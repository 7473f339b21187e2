"""Marks to and from CSV, BIDS events, SzCORE and JSON.

A file format is a `format_*.py` and a row of the table in `exporting.py`. A mark's fields are in `mark_fields.py`.
"""

from medio.exchange.exporting import FORMATS, export_marks, export_table
from medio.exchange.format_szcore import szcore_table
from medio.exchange.importing import Import, read_marks
from medio.exchange.table import text_cell

__all__ = ["FORMATS", "Import", "export_marks", "export_table", "read_marks", "szcore_table", "text_cell"]
