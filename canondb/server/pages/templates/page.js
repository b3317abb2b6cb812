// Enter looks up a single line, and Ctrl+Enter anything. The page also works without this.
const box = document.querySelector("textarea");
box.addEventListener("keydown", (event) => {
  const oneLine = box.value !== "" && !box.value.trimEnd().includes("\n");
  if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  if (oneLine || event.ctrlKey || event.metaKey) {
    event.preventDefault();
    box.form.requestSubmit();
  }
});
// The next paste replaces the last query.
box.select();
