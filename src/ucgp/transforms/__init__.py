"""From a model's rows to a crisp program, and from the program's answer back.

`compiled.Compiled` is the way in; its constructor names the steps in order.
"""
