"""Reading users' text and XML files."""
