"""Pictures, paper and the report."""
