"""Names the mistakes in a program, from what it does when it runs and from what it writes."""
