"""How a family is started, followed and filled with members."""
