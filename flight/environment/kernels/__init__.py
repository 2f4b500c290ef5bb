"""C kernels of the environment models."""
