"""Instances as tables of orders and of the process: CSV files, workbooks, rows and data frames."""
