"""The world's towns, to say where a site is. CREDIT.txt says where they come from."""
