"""The five-state model of schooling, marriage and death."""
