"""The trace of one scenario, plan, policy or holding."""
