"""Bytes on disk: reading files, safe writing and locks, ciphers, fixed fields and text files."""
