"""Study files: their schemas, and the way from a study through a model to a result."""
