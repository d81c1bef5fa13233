"""What the two slopes' analyses draw on."""
