"""The memorandum and its workbook."""
