"""Pictures of a tree: one layout, drawn as text, as SVG, or by matplotlib."""
