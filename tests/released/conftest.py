"""What the releases stored is data, though it holds a module of a user's."""

collect_ignore_glob = ["*/my_operators.py"]
