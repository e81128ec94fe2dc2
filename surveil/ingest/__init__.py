"""What may be stored: replacing, instalments, and checks against the roster."""
