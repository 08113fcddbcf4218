"""Which alerts and turbines come first, and which alerts proved true."""
