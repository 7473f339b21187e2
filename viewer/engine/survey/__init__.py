"""The background pass over the whole recording, and its lasting cache."""
