"""The nodes that run the driving functions and the vehicle interface."""
