"""Every write to stations and jobs. Each takes the lab's turn, if it needs it, before it locks a station."""
