"""SAE J2185:2012, the life test for heavy-duty batteries."""
