"""The Python end of src/functions/python, where protocol.ts describes what the two say to each other."""
