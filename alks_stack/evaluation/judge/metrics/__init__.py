"""What the checks measure on a drive: gaps, contacts, cut-ins and lane changes."""
