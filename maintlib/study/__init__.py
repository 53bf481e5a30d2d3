"""What the studies of all models share: their keys and files, results, uncertainty and sensitivity."""
