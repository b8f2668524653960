"""One closed-loop run and its files, and many runs in worker processes."""
