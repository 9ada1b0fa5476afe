"""The batteries that customers send: lots, intake, photos, labels and positions."""
