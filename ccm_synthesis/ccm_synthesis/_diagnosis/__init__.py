"""Why there is no design, and the search for a rate or a region that works."""
