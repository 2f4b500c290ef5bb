"""C kernels of the orbit filter."""
