"""Labs, their people and their walls: all that every other app stands on."""
