"""Systems: the scale between stages, noise over the whole, and one realisation for each stage."""
