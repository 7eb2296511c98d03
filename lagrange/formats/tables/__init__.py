"""Rows with named columns, from a CSV file or a workbook."""
