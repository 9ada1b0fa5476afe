"""Runs procedures on a lab PC's instruments, and keeps a journal from which a run resumes."""
