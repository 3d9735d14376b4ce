"""Compiles a problem into the record tables that the kernels read. Begin with `compiler`."""
