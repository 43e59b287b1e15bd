"""The rates that a given design achieves. Nothing here optimises a design."""
