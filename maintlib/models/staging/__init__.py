"""A maintenance job that is cut into stages: Shayakhmetov's model."""
