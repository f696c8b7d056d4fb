"""The Gaussian process, and the surrogate `kriging` that offers it."""
