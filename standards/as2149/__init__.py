"""AS 2149-2003, lead-acid starter batteries."""
