"""Reports, batches and the book: notebooks run and rendered."""
