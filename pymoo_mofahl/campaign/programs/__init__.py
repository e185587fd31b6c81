"""Outside programs as models: their commands, templates and outputs."""
