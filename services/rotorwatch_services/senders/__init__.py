"""Clients that bring data to the API: files, and historians that must be polled."""
