"use strict";
// The list of runs, and the one run that the address names. Most runs lie packed until asked for.

const FIRST_LISTED = 100; // as page.css has it
const table = document.querySelector(".runs"), sections = document.querySelector(".sections");
const listAll = document.querySelector(".list-all");
const idOf = (row) => row.cells[1].firstChild.getAttribute("href").slice(1);
const listed = () => [...table.tBodies[0].rows].filter((row) => !row.hidden).map(idOf);
const batchOf = new Map(listed().map((id, n) => [id, Math.floor(n / table.dataset.batch)]));
const unpacked = new Map([[0, null]]);
let listScroll = 0;

async function sectionOf(id) {
  const batch = batchOf.get(id);
  if (!unpacked.has(batch)) unpacked.set(batch, unpack(batch));
  await unpacked.get(batch);
  return document.getElementById(id);
}

async function unpack(batch) {
  if (document.readyState === "loading") await new Promise((loaded) => addEventListener("DOMContentLoaded", loaded));
  const text = await inflated(document.getElementById(`batch-${batch}`).textContent).text();
  sections.insertAdjacentHTML("beforeend", text);
  prepareTables(sections);
}

async function show(ids, withList) {
  const address = location.hash, runs = await Promise.all(ids.map(sectionOf));
  if (address !== location.hash) return;
  if (document.body.dataset.view === "list") listScroll = scrollY;
  document.body.dataset.view = withList ? "list" : "run";
  for (const run of sections.querySelectorAll(".shown")) run.classList.remove("shown");
  for (const run of runs) {
    sections.append(run);
    run.classList.add("shown");
    run.dispatchEvent(new Event("shown", { bubbles: true }));
  }
  scrollTo(0, withList ? listScroll : 0);
}

function follow() {
  const id = location.hash.slice(1), order = listed();
  if (!batchOf.has(id)) return show([], true);
  for (const [rel, step] of [["prev", -1], ["next", 1]]) {
    const neighbour = order.includes(id) && order[order.indexOf(id) + step];
    Object.assign(document.querySelector(`[rel=${rel}]`), { href: `#${neighbour}`, hidden: !neighbour });
  }
  document.body.dataset.view ??= "run";
  return show([id], false);
}

function offerAll() {
  const count = listed().length;
  listAll.hidden = count <= FIRST_LISTED || table.classList.contains("whole");
  listAll.textContent = `List all ${count.toLocaleString("en")} runs`;
}

document.querySelector("[type=search]").oninput = ({ target }) => {
  const words = target.value.toLowerCase().split(/\s+/);
  for (const row of table.tBodies[0].rows) {
    const text = [...row.cells].map((cell) => cell.textContent.toLowerCase()).join(" ");
    row.hidden = !words.every((word) => text.includes(word));
  }
  offerAll();
};
listAll.onclick = () => {
  table.classList.add("whole");
  offerAll();
};
document.querySelector(".open-all").onclick = () => show(listed(), true);
history.scrollRestoration = "manual";
addEventListener("hashchange", follow);
offerAll();
follow();
