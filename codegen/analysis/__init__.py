"""What follows from a design or a graph: responses, noise and bounds."""
