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
if (box.autofocus) box.select();
// A file is looked up as soon as it is chosen.
const file = document.querySelector("[type=file]");
box.addEventListener("input", () => {
  file.value = "";
  file.setCustomValidity("");
});
file.addEventListener("change", () => {
  const largest = Number(file.dataset.largest);
  const tooLarge = `This page takes files of up to ${+(largest / 2 ** 20).toPrecision(3)} MiB.`;
  file.setCustomValidity(file.files[0]?.size > largest ? `${tooLarge} Compress it with gzip.` : "");
  if (file.files.length) box.form.requestSubmit();
});
// Going back must not leave a file chosen, or choosing it again would change nothing.
addEventListener("pageshow", () => (file.value = ""));
