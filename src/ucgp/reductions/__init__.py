"""From a model's rows to a crisp program, and from the program's answer back."""
