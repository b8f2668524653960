"""`python -m alks_stack` is the `alks` command."""

from alks_stack.cli.main import main

main()
