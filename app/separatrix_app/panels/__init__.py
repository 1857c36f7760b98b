"""Tables, inspectors and plots."""
