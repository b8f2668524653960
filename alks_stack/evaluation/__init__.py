"""Running scenarios and judging drives."""
