"""How mkp uses Numba: cached kernels, raw views of buffers, and explicit vectors."""
