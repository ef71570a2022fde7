"""axe-core finds nothing serious on the board's pages."""

from tests.support.accessibility import serious_faults


def test_the_judge_finds_faults_that_show_only_in_the_dark_or_on_a_phone(page):
    page.set_content(
        """<html lang=en><title>t</title><style>[data-look=dark] p { color: #ddd }</style>
        <p style="width: 500px">pale</p></html>"""
    )
    assert [fault.split(":")[0] for fault in serious_faults(page)] == [
        "desktop, dark, color-contrast",
        "phone, dark, color-contrast",
        "phone",
    ]
