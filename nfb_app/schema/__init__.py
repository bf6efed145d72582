"""The protocol language: model, YAML loading and formulas."""
