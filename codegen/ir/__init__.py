"""What the compiler decides, as data that any target can print and the integer model can run."""
