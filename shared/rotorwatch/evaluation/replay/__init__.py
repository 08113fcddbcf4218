"""The blind test on a farm's own history: walk -> eves -> files."""
