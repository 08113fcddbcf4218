"""Telling people: what a notice says, where it may go, and sending it through Apprise.

`message`, `apprise_urls` and `sending` are loaded by the process that sends one notice. So that
it starts quickly, they import neither `rotorwatch` nor the database.
"""
