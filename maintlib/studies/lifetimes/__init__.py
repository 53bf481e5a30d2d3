"""The study of a life itself: which distribution the records support, and how surely."""
