"""Plain data that several layers share: imports, how a file is read, and rules."""
