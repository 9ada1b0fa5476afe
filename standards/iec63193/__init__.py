"""IEC 63193:2020: lead-acid batteries for two- and three-wheelers (clause 5) and golf cars (clause 6)."""
