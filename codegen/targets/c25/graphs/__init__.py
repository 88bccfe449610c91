"""Instruction selection for fixed-point flow graphs."""
