"""Measurements of speed, memory and operating characteristics. The docs say how to run each."""
