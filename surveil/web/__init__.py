"""The pages of `surveil serve`. Like the command line, they only parse, call the API and show."""
