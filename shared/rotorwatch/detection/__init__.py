"""Detection: a trained detector, and its stages `scoring`, `fleet` and `alerts`."""
