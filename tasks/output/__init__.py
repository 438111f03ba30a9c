"""Charts and spreadsheets, which every later part may write."""
