"""Lives estimated from failure records."""
