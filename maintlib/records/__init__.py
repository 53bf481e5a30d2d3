"""A user's table in; lives, histories or wear paths out."""
