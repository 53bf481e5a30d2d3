"""Block replacement of a series system: Kashtanov's model."""
