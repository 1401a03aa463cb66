"""Types and small tools that several stages share."""
