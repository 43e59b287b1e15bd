"""The `srmlib` command."""
