"""What each list shows, and how it is searched, filtered and sorted."""
