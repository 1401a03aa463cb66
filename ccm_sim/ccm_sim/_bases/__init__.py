"""A realistic wheeled base. It takes its limits from the model, but none of its equations."""
