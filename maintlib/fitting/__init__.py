"""Every estimate that is made from records."""
