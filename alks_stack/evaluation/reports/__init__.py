"""The files that people read: offline pages built from shared parts, and CSV tables."""
