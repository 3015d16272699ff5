"""Measures Querygate against a hand-written server and against its peers, all on loopback."""
