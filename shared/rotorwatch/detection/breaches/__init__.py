"""The hours in which a temperature passed its limit, or an engineer's rule held."""
