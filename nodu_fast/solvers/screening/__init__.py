"""Find out cheaply where the optimum roughly lies, and solve only what that leaves in doubt."""
