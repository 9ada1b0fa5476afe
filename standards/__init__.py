"""The rules of the standards: no Django, no files and no clock."""
