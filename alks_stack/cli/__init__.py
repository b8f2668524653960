"""The `alks` command: one module per subcommand."""
