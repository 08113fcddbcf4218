"""Published alarm rules: alternatives to `excess` in deciding when overheating begins and ends."""
