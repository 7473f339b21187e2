"""Widgets, which are handed a model and own no truth."""
