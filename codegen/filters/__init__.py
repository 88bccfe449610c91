"""From a filter's design to its fixed-point graph: structures, scaling, words and the search."""
