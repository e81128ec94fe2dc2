"""Speed, memory and accuracy, each measured beside a baseline. `make bench` runs them."""
