"""Reading and writing CSV, xlsx and ODM. The readers know nothing of any trial."""
