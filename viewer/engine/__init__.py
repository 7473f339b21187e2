"""Montages, filters, caches, trends and the threads that feed the window. No Qt."""
