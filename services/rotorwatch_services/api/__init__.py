"""The HTTP API. Routes only translate; what they do lives in the features and the queues."""
