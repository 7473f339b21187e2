"""Segments, their tables of blocks, and decoding block by block."""
