"""Kernels that are written at run time for one narrow trellis."""
