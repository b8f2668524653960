"""Looks at a live graph, and says what is wrong with it and what to do."""
