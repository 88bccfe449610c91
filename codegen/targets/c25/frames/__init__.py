"""Instruction selection for frame operations: butterflies, memory passes and whole frames."""
