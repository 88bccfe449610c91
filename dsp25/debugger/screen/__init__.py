"""The full-screen view of a monitor. Only this package imports Textual."""
