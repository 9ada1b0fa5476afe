// The unit of a time axis that spans so many seconds, and the seconds in one of it.
function timeUnit(seconds) {
  if (seconds > 5 * 86400) return ["d", 86400];
  if (seconds > 2 * 3600) return ["h", 3600];
  return seconds > 600 ? ["min", 60] : ["s", 1];
}
