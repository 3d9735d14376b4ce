"""The kernels of schedule evolution. Only the methods that need them load them."""
