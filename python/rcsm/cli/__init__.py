"""The rcsm command."""
