"""Changes that make stored data be read again: to a farm's settings, turbines or uploads."""
