"""Steps in the level of a temperature: found, named and remembered."""
