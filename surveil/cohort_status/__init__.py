"""What is stored for each cohort, and the next step."""
