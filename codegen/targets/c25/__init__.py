"""The TMS320C25 back end."""
