"""PyVISA drivers. They follow published command sets, and are untested on hardware."""
