"""Transform designs to frame operations, with their predicted noise."""
