"""From a company's files to model cells: extraction, validation and grouping."""
