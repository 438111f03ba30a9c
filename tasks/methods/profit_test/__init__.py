"""de Oude's profit test and model office."""
