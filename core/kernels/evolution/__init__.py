"""The kernels of schedule evolution (`core.methods.evolution`).

They have their own entry points, so that only the methods that need them compile and load them.
"""
