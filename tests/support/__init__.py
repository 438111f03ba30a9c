"""What the tests share: reference models, builders and ways to start real processes."""
