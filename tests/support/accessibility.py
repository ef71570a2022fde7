"""Deque's axe-core on whatever a page shows, in light and dark, at desktop and phone width."""

from axe_playwright_python.base import AXE_SCRIPT

SIZES = {"desktop": {"width": 1440, "height": 900}, "phone": {"width": 375, "height": 740}}
# A theme changes only colours, so the second theme needs only the rules that look at them.
_RULES = {"light": None, "dark": ["color-contrast", "link-in-text-block"]}
_SETTLE = "() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
_RUN = """async ([look, rules]) => {
    document.documentElement.dataset.look = look;
    const options = { resultTypes: ["violations"], ...(rules && { runOnly: rules }) };
    const { violations } = await axe.run(document, options);
    return violations.filter(({ impact }) => ["serious", "critical"].includes(impact))
        .flatMap(({ id, nodes }) => nodes.map(one => `${id}: ${one.html} ${one.failureSummary}`));
}"""
_OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


def serious_faults(page):
    """What axe calls serious or critical, and a page that is wider than its window."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE_SCRIPT)
    size, look = page.viewport_size, page.locator("html").get_attribute("data-look")
    faults = []
    for name, viewport in SIZES.items():
        page.set_viewport_size(viewport)
        page.evaluate(_SETTLE)
        for theme, rules in _RULES.items():
            faults += [f"{name}, {theme}, {one}" for one in page.evaluate(_RUN, [theme, rules])]
        if (excess := page.evaluate(_OVERFLOW)) > 0:
            faults.append(f"{name}: the page is {excess} px too wide")
    page.set_viewport_size(size)
    page.evaluate("look => document.documentElement.dataset.look = look", look)
    return faults


def assert_accessible(page):
    """Call it when the page, or the dialog on it, shows what is to be judged."""
    __tracebackhide__ = True
    faults = serious_faults(page)
    assert not faults, "\n".join([f"{len(faults)} faults on {page.url}", *faults[:12]])
