"""Breaking points and New York's step-down."""
