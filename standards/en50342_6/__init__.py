"""EN 50342-6, batteries for micro-cycle applications: an outline that a lab completes from its own copy."""
