"""Compiles a problem into the record tables that the kernels read.

`triage` first sorts out the work that cannot be planned. Then `compiler` lays out the rest; begin there.
"""
