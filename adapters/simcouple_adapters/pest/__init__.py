"""Control, template and instruction files in the formats of PEST (Doherty) and PEST++."""
