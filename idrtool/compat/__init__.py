"""The flags, rules and layouts of idr 2. Nothing in the core imports this package."""
