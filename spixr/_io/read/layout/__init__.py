"""What the cells mean."""
