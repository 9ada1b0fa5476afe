"""Running an installation on one machine: its data folder, its database and its processes."""
