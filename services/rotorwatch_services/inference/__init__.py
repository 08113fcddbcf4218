"""The inference queue: all that needs PyTorch, and so the GPU worker."""
