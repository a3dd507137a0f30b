"""Spreadsheets: xlsx, xlsm, xlsb, xls and ods.

Calamine reads the values. A module per format scans the file first for what calamine does not tell.
"""
