"""How mkp uses Numba: kernels that are interpreted, compiled and cached, views of buffers, and vectors."""
