"""Methods that users write in Python."""
