"""Files that people and lab PCs send: cycler exports, and lists of batteries and results."""
