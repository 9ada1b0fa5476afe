"""Lists of a programme's batteries and results: read from a file, offered as a template, and exported."""
