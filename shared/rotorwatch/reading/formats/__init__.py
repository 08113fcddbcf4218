"""One module for each file format; each gives tables of uninterpreted cells."""
