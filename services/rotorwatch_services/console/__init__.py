"""The web console: pages rendered on the server, from the same store and keys as the API."""
