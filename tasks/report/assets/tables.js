// CSV downloads, sorting, and the age of a timestamp. Every page loads this.
"use strict";

/** One CSV field. Text that a spreadsheet would run as a formula gets an apostrophe. */
function csvField(value) {
  let text = String(value ?? "");
  if (/^\s*[=+\-@]|^[\t\r]/.test(text) && !/^[+-]?\d+(\.\d+)?(e[+-]?\d+)?$/.test(text)) {
    text = `'${text}`;
  }
  // A semicolon or tab splits fields in some locales, so it is quoted too.
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** Give a figure a button that saves `makeRows()`, the first row being the header. */
function addDownload(figure, makeRows) {
  const title = figure.querySelector("h3").textContent;
  const part = figure.closest("section");
  const button = Object.assign(document.createElement("button"), {
    className: "csv",
    textContent: "CSV",
    ariaLabel: `Download ${title} as CSV`,
  });
  button.addEventListener("click", () => {
    const summary = part?.querySelector(".title") ? part : null;
    const synthetic = (summary ?? document).querySelector(".synthetic");
    const rows = makeRows().map((row, i) => (synthetic ? [...row, i ? "true" : "synthetic"] : row));
    const text = rows.map((row) => row.map(csvField).join(",")).join("\r\n");
    const name = `${summary?.id ?? document.title} ${title}`.toLowerCase().match(/[a-z0-9]+/g);
    const link = Object.assign(document.createElement("a"), {
      // Without the byte-order mark, Excel misreads names that are not ASCII.
      href: URL.createObjectURL(new Blob(["\ufeff", text, "\r\n"], { type: "text/csv" })),
      download: `${name.join("-").slice(-150)}.csv`,
    });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
  figure.append(button);
}

/** Sort by a column; the same click again reverses it. Blanks stay last. */
function sortBy(heading) {
  const table = heading.closest("table");
  const direction = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.ariaSort = null;
  heading.ariaSort = direction > 0 ? "ascending" : "descending";
  const value = (row) => parseFloat(row.cells[heading.cellIndex].textContent);
  const order = (a, b) => isNaN(value(a)) - isNaN(value(b)) || direction * (value(a) - value(b));
  table.tBodies[0].append(...[...table.tBodies[0].rows].sort(order));
}

function age(moment) {
  const hours = (Date.now() - Date.parse(moment)) / 3.6e6;
  if (hours < 1) return "";
  const [amount, unit] = hours < 48 ? [hours, "hour"] : [hours / 24, "day"];
  return ` (${new Intl.RelativeTimeFormat("en").format(-Math.floor(amount), unit)})`;
}

for (const table of document.querySelectorAll("table")) {
  const texts = (row) => [...row.cells].map((cell) => cell.textContent.trimEnd());
  addDownload(table.closest("figure"), () => [...table.rows].map(texts));
}
for (const heading of document.querySelectorAll(".league thead th:not(:first-child)")) {
  heading.tabIndex = 0;
  heading.addEventListener("click", () => sortBy(heading));
  heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(heading));
}
// A page whose nightly run has died must not look fresh.
for (const time of document.querySelectorAll("time")) time.append(age(time.dateTime));
