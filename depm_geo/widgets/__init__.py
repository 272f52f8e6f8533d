"""Maps and panels for notebooks. They hold no science."""
