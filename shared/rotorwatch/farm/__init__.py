"""What a farm is: its signals, components, logs and configuration."""
