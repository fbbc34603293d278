"""`ucgp bench`: a folder of programs and models, through ucgp's methods and other solvers."""
