"""The compiled engine: C structs and functions that need neither Python objects nor the GIL."""
