"""The failure process of repaired units, estimated from their histories."""
