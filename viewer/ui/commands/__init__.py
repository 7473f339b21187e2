"""Every command, and what it does."""
