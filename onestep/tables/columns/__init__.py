"""From the cells of one column to typed values, and back to text."""
