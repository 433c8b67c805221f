// What is wider than its place is scaled down to it.
#let fitted(body) = layout(place => {
  let natural = measure(body).width
  if natural <= place.width { body } else {
    scale(place.width / natural * 100%, reflow: true, box(width: natural, body))
  }
})

#let report(title, subtitle, language, figure-name, body) = {
  set document(title: title, date: none)
  set page(paper: "a4", margin: 2cm, numbering: "1")
  set text(font: "Libertinus Serif", size: 10.5pt, lang: language)
  set heading(numbering: "1.1")
  set figure(supplement: figure-name, kind: image)
  show figure.caption: set text(size: 9pt)
  show figure.caption: set align(left)
  show heading: set block(above: 1.5em, below: 0.8em)
  block(text(size: 19pt, weight: "bold", title))
  block(text(size: 9.5pt, fill: luma(80), subtitle))
  body
}

#let remarks(tone, title, items) = {
  let colour = (verdict: rgb("#0b66a3"), warning: rgb("#c4540c"), note: rgb("#8b97a3")).at(tone)
  block(width: 100%, inset: 8pt, fill: colour.lighten(92%), stroke: (left: 3pt + colour), {
    block(sticky: true, strong(title))
    list(..items)
  })
}

#let equations(groups) = for rows in groups {
  let line((left, sign, right)) = $#left &#math.class("relation", sign) #right$.body
  let whole = math.equation(block: true, rows.map(line).join(linebreak()))
  show math.equation: it => if it.block { it } else { math.display(it.body) }
  set par(leading: 0.9em)
  block(width: 100%, breakable: false, inset: (left: 1em), fitted(box(whole)))
}

#let data(widths, size, sides, rows) = align(center, {
  set text(size: 9pt * size)
  table(
    columns: widths,
    align: sides,
    stroke: none,
    inset: (x: 4pt * size, y: 4.5pt),
    table.header(table.hline(), ..rows.first().map(strong), table.hline(stroke: 0.5pt)),
    ..rows.slice(1).flatten(),
    table.hline(),
  )
})

#let listing(words) = block(width: 100%, inset: 6pt, fill: luma(245), text(size: 9pt, raw(words, block: true)))
