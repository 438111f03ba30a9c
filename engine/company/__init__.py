"""What a segment does with its cash, and how it keeps its books."""
