"""The generated graphs on which scout's priors are trained, and the settings of that training."""
