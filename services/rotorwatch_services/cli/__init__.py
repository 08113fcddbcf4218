"""The rotorwatch command."""
