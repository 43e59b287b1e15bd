"""The optimisers. `cvx`, `fast` and `dual` know nothing of each other; all use `reduction`."""
