"""The paper's cases, its published tables, and the experiments that reproduce them."""
