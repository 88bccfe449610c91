"""Portable C99 that gives the words of the integer model, and so of the C25 program."""
