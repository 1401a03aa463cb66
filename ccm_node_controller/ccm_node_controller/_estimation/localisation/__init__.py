"""Where a wheeled robot is in the fleet's frame, by a localiser or by motion capture."""
