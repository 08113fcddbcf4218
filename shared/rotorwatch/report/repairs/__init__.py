"""Did the repair work? From measurements alone: periods -> comparison -> verdict -> sentence."""
