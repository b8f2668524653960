"""One module per group of clauses. The judge calls `check(drive)` of each, at any depth."""
