"""Reading users' tables, and fitting laws to them."""
