"""Findings and verdicts, from what the bench measured: report, compare and budget."""
