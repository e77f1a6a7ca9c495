"""How method ``auto`` chooses: a table of candidates, one judge and one budget."""
