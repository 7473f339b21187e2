"""The window and its pages: start, lock, and an open recording."""
