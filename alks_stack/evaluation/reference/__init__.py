"""The reference drivers of R157 Annex 3, for many cases at once."""
