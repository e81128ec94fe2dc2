"""What a public report may say, and what it must withhold."""
