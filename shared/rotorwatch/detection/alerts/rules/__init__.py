"""Published alarm rules: rivals of `excess` in deciding when overheating begins and ends."""
