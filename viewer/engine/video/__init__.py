"""Exact video frames and sound."""
