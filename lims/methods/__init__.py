"""A lab's own standards: their drafts, and the versions that a second person has approved."""
