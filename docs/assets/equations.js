// Typesets the equations that the arithmatex extension has marked.
document$.subscribe(() => {
  for (const element of document.querySelectorAll(".arithmatex")) {
    renderMathInElement(element);
  }
});
