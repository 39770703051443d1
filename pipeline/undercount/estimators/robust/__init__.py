"""The robust design: lists that reach different sub-populations (Hardouin and Viallefont 2001)."""
