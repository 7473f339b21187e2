"""The synthetic recording that medtrace can show without any file."""
