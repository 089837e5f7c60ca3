"""Delimited text and workbooks, from bytes to named columns with time stamps."""
