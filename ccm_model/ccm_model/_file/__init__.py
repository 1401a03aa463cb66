"""The model file: its YAML, its expressions and its schema."""
