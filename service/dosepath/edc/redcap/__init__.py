"""The REDCap connector. A trigger is only a hint: what is true is always read from REDCap."""
