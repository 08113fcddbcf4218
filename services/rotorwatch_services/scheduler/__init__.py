"""What runs when: the steps of a scan, schedules and recovery."""
