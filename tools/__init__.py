"""The `lapwing` command and the ground tools."""
