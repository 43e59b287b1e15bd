"""What the Numba code stands on: numbers that fill SIMD lanes, and linear algebra on them."""
