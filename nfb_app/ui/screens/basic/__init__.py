"""The bar and the still screens."""
