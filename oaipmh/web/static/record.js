// Shows the buttons that copy a reference. Without this script, a click on a reference selects it.
for (const button of document.querySelectorAll("button[data-copies]")) {
  const reference = document.getElementById(button.dataset.copies);
  const label = button.textContent;
  button.hidden = false;
  button.addEventListener("click", () => {
    // navigator.clipboard needs HTTPS, which a campus server may lack. This way also keeps the italics.
    getSelection().selectAllChildren(reference);
    if (document.execCommand("copy")) {
      button.textContent = button.dataset.done;
      setTimeout(() => { button.textContent = label; }, 2000);
    }
  });
}
