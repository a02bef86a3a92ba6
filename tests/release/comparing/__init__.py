"""A released commit and this checkout, driven through the same random trials. See `__main__`."""
