"""The model file and its meaning."""
