"""Recordings in delimited text and spreadsheets."""
