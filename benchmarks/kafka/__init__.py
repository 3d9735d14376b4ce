"""The worker, on a real broker and as real processes."""
