"""The world's coasts and borders, for maps that have no tiles. CREDIT.txt says where they come from."""
