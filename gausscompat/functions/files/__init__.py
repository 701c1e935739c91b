"""Data sets, matrix files, text files, spreadsheets and folders."""
