"""What explains a refusal, and looks for a rate or a region that works."""
