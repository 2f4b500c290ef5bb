"""One module per subcommand of `lapwing`, each with a typer-style function `command`.

A module imports its heavy or optional libraries inside that function, so that `--help` works without them.
"""
