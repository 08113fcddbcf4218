"""The fleet stage: all that alerts know of the other turbines. It starts in `stage.py`."""
