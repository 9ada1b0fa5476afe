"""Testing: runs and their results, traces and deviations, the marking check and replacements."""
