"""R157 6: the human machine interface."""
