"""The Jinja templates of big2prism, one for each kind of output file."""
