"""Answers to design questions, built from the models and the margin engine."""
