"""Reading and writing files, with care for untrusted input."""
