"""The stored timeline, what people say of its stops, lost energy, and the owner's report."""
