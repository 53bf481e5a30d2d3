"""Tests of what a fitted life assumes. Each gives its finding, and a life that would explain it."""
