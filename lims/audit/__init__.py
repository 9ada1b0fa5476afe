"""The audit log: who did what, when and why. It only grows, and each entry seals the one before."""
