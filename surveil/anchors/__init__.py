"""Drawing an anchor, topping it up, following it, and reviewing its charts."""
