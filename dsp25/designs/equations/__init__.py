"""A user's own equations: text to statements (syntax), to sums (linear), to a flow graph (flow)."""
