"""Noise, private estimators and what a privacy budget means."""
