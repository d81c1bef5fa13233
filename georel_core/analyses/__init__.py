"""One module for each analysis, named as its command. ``frame`` makes a command, a page and the rest of each."""
