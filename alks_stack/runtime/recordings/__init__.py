"""Reading bags and tables, and writing MCAP."""
