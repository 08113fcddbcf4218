"""The remaining useful life (RUL) of an overheating component."""
