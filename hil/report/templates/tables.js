"use strict";
// Every table with a head sorts by any column. On a phone, a wide one becomes a list of cards.

const MOST_PHONE_COLUMNS = 3, COLLATOR = new Intl.Collator("en", { numeric: true });
const phone = matchMedia("screen and (max-width: 700px)");

function sortBy(heading) {
  const table = heading.closest("table"), sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const isNumber = heading.classList.contains("number");
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const text = row.cells[heading.cellIndex]?.textContent.trim() ?? "";
    return { row, text, value: isNumber ? parseFloat(text.replaceAll(",", "")) : NaN };
  });
  const lacking = ({ value }) => Number.isNaN(value); // these go last, either way
  keyed.sort((a, b) => lacking(a) - lacking(b) || sign * (a.value - b.value || COLLATOR.compare(a.text, b.text)));
  table.tBodies[0].append(...keyed.map(({ row }) => row));
  table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

function prepareTables(root) {
  for (const table of root.querySelectorAll("table:has(thead + tbody)")) {
    const headings = [...table.tHead.rows[0].cells];
    for (const heading of headings.filter((each) => each.textContent && table.tBodies[0].rows[1] && !each.onclick)) {
      const button = document.createElement("button");
      button.append(...heading.childNodes);
      heading.append(button);
      heading.onclick = () => sortBy(heading);
    }
    if (!phone.matches || headings.length <= MOST_PHONE_COLUMNS) continue;
    table.classList.add("cards");
    for (const cell of table.querySelectorAll("td")) cell.dataset.label = headings[cell.cellIndex]?.textContent ?? "";
  }
}

prepareTables(document);
phone.onchange = () => prepareTables(document);

addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  for (const each of closed) each.open = true;
  addEventListener("afterprint", () => closed.forEach((each) => (each.open = false)), { once: true });
});
