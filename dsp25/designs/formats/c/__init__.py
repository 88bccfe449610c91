"""C and C++ source, parsed by tree-sitter. Nothing is compiled or run.

`preprocessor` and `syntax` make a tree, `values` works out its constants, and `declarations` and
`assignments` its tables. `cmsis`, `statements` and `conventions` follow the code that uses them.
"""
