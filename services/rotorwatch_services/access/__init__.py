"""Who may do what: users, keys, passwords, sessions and single sign-on."""
