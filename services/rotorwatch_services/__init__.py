"""The command line and the services: thin callers of the library."""
