"""The optimisers. `cvx` and `fast` know nothing of each other; both start from `reduction`."""
