"""The data storage system for automated driving (R157 8): a signed log of events."""
