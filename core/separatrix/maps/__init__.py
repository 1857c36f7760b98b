"""Maps: sections of the flow, and what is drawn and found on them."""
