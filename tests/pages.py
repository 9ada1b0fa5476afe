"""What every page has to be: usable with assistive technology, and no wider than a phone."""

import shutil
import sys
from pathlib import Path

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
AXE = Path(sys.prefix) / "node_modules/axe-core/axe.min.js"
PHONE = {"width": 390, "height": 844}

# To preload imported stylesheets, axe would add a style element, which the page's policy reports as an error.
_FINDINGS = """async (options) => {
  const { violations } = await axe.run({ ...options, resultTypes: ["violations"], preload: false });
  return violations.flatMap(rule => rule.nodes
    .filter(node => ["serious", "critical"].includes(node.impact))
    .map(node => `${rule.id}: ${rule.help}: ${node.html.slice(0, 160)}`));
}"""
# A plot redraws itself a frame after its box has changed.
_EXCESS_PX = """async () => {
  for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
  return document.documentElement.scrollWidth - document.documentElement.clientWidth;
}"""


def faults(page):
    """Axe's serious and critical findings on a Playwright page, and sideways scrolling at a phone's width."""
    if not page.evaluate("'axe' in window"):
        # Unlike a script element, this is not subject to the page's content security policy.
        page.evaluate(AXE.read_text())
    found, size = page.evaluate(_FINDINGS, {}), page.viewport_size
    page.set_viewport_size(PHONE)
    if excess_px := page.evaluate(_EXCESS_PX):
        found.append(f"At a width of {PHONE['width']} px, the page scrolls sideways by {excess_px} px.")
    found += page.evaluate(_FINDINGS, {"runOnly": ["scrollable-region-focusable"]})
    page.set_viewport_size(size)
    return found
