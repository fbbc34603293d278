"""One module for each group of a model file's keys. `ucgp.files.loader` lists them."""
