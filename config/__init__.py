"""The site file: its schema, its loading, and the presets and examples that come with it."""
