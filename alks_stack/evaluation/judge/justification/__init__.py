"""Whether a collision was preventable, and whether a braking or a demand had a cause."""
