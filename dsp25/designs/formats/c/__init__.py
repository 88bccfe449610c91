"""C and C++ source, parsed by tree-sitter. Nothing is compiled or run.

`preprocessor` and `syntax` make a tree, `values` works out its constants, and `declarations` its
tables. `cmsis` and `statements` then follow the code that uses them, and `reader` joins it all.
"""
