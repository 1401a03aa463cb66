"""What solves programs: whole, in patches that agree, or exactly."""
