"""R157 5.1 and 5.2: system safety and the dynamic driving task."""
