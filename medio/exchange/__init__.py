"""Marks to and from CSV, BIDS events, SzCORE and JSON."""

from medio.exchange.exporting import FORMATS, export_marks, export_table, szcore_table
from medio.exchange.importing import Import, read_marks
from medio.exchange.table import text_cell

__all__ = ["FORMATS", "Import", "export_marks", "export_table", "read_marks", "szcore_table", "text_cell"]
