"""The HTTP API under /api/v1/. It calls the same services and selectors as the pages."""
