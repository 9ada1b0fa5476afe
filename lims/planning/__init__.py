"""What will run where and when, and how the lab is doing."""
