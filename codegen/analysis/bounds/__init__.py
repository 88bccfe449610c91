"""Proved worst-case bounds on what generated code computes. docs/bounds.md gives the argument.

arithmetic  a fixed-point graph as a linear one, plus errors of known range; its accumulators
responses   what bounded sources can do to the nodes of a linear graph, float64's errors included
reference   the same for the unquantised design
transforms  the same argument for an FFT
proof       the stages of a system in turn, and the result
estimate    a quick guess at the result, for the search
"""
