"""The planning core: model, compiled kernels, search and checker. It knows nothing of events."""
