// The report's layout. All text arrives as JSON strings, which Typst never reads as markup.
#let report = json("report.json")
#let muted = rgb("#55616c")
#set document(title: report.title)
#set text(font: ("DejaVu Sans", "WenQuanYi Micro Hei"), size: 8.5pt, fill: rgb("#1b2630"))
#set par(spacing: 0.8em)
#set page(
  paper: "a4",
  flipped: true,
  margin: (x: 14mm, top: 12mm, bottom: 16mm),
  footer: context text(7pt, fill: muted, grid(
    columns: (1fr, auto),
    column-gutter: 8mm,
    report.title + " · " + report.standing,
    counter(page).display("1 of 1", both: true),
  )),
)
#show heading.where(level: 1): set text(13pt, fill: rgb("#0b5c8a"))
#show regex("\d %"): box
#show heading.where(level: 2): set text(10pt)

#grid(
  columns: (1fr, auto),
  column-gutter: 8mm,
  [#text(16pt, weight: "bold", report.title) \ #text(10pt, fill: muted, report.standing)],
  if report.logo { image("logo.png", height: 15mm, width: 50mm, fit: "contain") },
)

#for item in report.blocks {
  if item.kind == "heading" {
    if item.level == 1 and not item.runs_on { pagebreak(weak: true) }
    heading(level: item.level, outlined: item.listed, item.text)
  } else if item.kind == "contents" {
    pagebreak(weak: true)
    heading(level: 1, outlined: false, "Contents")
    block(width: 60%, outline(title: none, depth: 1))
  } else if item.kind == "entries" {
    set text(7pt)
    let width = item.headings.len()
    table(
      columns: ((1.2fr, 1.3fr) + (1fr,) * (width - 2)) * item.abreast,
      inset: (x: 3pt, y: 2.4pt),
      stroke: (x, _) => (bottom: 0.3pt + rgb("#c9d1d9"), left: if x > 0 and calc.rem(x, width) == 0 { 0.6pt + muted }),
      fill: (_, row) => if row == 0 { rgb("#eef2f6") },
      table.header(..item.headings.map(strong) * item.abreast),
      ..item.rows.zip(item.colours).map(((row, colour)) => (text(fill: rgb(colour), row.at(0)), ..row.slice(1))).flatten(),
    )
  } else if item.kind == "paragraph" {
    par(text(size: if item.small { 7.2pt } else { 8.5pt }, item.text))
  } else if item.kind == "table" {
    set text(7.4pt)
    table(
      columns: item.widths.map(share => share * 1fr),
      inset: (x: 4pt, y: 3.2pt),
      stroke: (x: none, y: 0.4pt + rgb("#c9d1d9")),
      fill: (_, row) => if row == 0 { rgb("#eef2f6") },
      table.header(..item.headings.map(strong)),
      ..item.rows.enumerate().map(((i, row)) => {
        let first = if i < item.colours.len() { text(fill: rgb(item.colours.at(i)), weight: "bold", row.at(0)) } else { row.at(0) }
        (first, ..row.slice(1))
      }).flatten(),
    )
  } else {
    block(breakable: false, grid(columns: item.files.map(_ => 1fr), ..item.files.map(file => image(file, width: 100%))))
  }
}
