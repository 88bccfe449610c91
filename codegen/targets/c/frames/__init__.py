"""Frame operations as C, word for word as `ir/frame_model` defines them."""
