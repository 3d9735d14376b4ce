"""The default search, in which several engines take turns. Begin with `auto`."""
