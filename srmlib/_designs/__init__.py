"""The designs that the paper proposes, and those that it compares them with."""
