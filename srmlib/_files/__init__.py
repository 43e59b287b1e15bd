"""Users' files: channels in, designs out. docs/files.md describes the formats and the limits."""
