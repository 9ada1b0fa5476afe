"""Who may perform, approve and sign which method."""
