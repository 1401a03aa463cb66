"""An ordinary wheeled base, as it really is. It takes limits from the model, but no equations."""
