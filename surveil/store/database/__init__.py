"""The database as a whole: connections, backups, checks and upgrades."""
