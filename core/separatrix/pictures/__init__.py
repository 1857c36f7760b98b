"""Pictures of a result, drawn without a display. The window shows the same ones."""
