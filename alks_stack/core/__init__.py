"""What every layer shares: message types, topics, configuration and geometry."""
