"""The wait for numba to compile kernels: announcing it, and shortening it."""
