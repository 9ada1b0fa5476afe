"""All that touches hardware or its files. No Django here: a lab PC runs this alone."""
