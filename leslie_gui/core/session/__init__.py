"""What the user chose: the session, with its data and figure style."""
