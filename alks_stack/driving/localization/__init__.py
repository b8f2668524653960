"""The ego's pose and motion, from inputs that are checked against each other."""
