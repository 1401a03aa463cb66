"""What the rows of a path show, once their noise is gone."""
