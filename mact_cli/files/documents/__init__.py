"""Fits, tables, gamuts and measurement sheets."""
