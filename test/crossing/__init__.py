"""Crosses column types with literals, lists and parameters, and compares each expression with SQL."""
