"""Reading and driving the plot of a report's signals, as its reader does."""

import re

from playwright.sync_api import expect

LANES = ".scope:visible .lanes .uplot"


def shown_s(page):
    output = page.locator("output:visible")
    expect(output).to_contain_text(" to ")
    return [float(number) for number in re.findall(r"\d+\.\d+", output.inner_text())]


def changing(page, action):
    """Do something that moves the plot, and wait until it has."""
    before = page.locator("output:visible").inner_text()
    action()
    expect(page.locator("output:visible")).not_to_have_text(before)


def press(page, name):
    changing(page, page.get_by_role("button", name=name, exact=True).click)


def point_at(page, time_s):
    area = page.locator(f"{LANES} .u-over").first
    area.scroll_into_view_if_needed()
    box, (from_s, to_s) = area.bounding_box(), shown_s(page)
    page.mouse.move(box["x"] + box["width"] * (time_s - from_s) / (to_s - from_s), box["y"] + 40)


def drag(page, from_s, to_s):
    point_at(page, from_s)
    page.mouse.down()
    point_at(page, to_s)
    changing(page, page.mouse.up)


def readings(page, time_s):
    """By lane: the numbers in its legend, less the time, with the pointer at that time."""
    point_at(page, time_s)
    expect(page.locator(f"{LANES} .u-value").first).to_be_visible()
    return {
        lane.locator(".u-title").inner_text(): [
            float(number)
            for text in lane.locator(".u-value").all_text_contents()[1:]
            for number in re.findall(r"-?\d+\.?\d*", text)
        ]
        for lane in page.locator(LANES).all()
    }


def lines(page, lane=0):
    """The times, then each line's values, as uPlot was given them."""
    return page.locator(".scope:visible").evaluate("(e, n) => e.scope.lanes[n].plot.data", lane)
