"""Readers and writers, one module per format. `registry` picks among them."""
