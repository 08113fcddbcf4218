"""What maintenance costs, when the weather allows it, and when to do it."""
