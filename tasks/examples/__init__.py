"""The sample company and the published cases."""
