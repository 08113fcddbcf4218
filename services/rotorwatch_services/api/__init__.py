"""The HTTP API. Routes only translate; what they do lives in the store and the queues."""
