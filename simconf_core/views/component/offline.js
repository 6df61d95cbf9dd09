
// The page that stands alone, in a file or in a notebook's frame.
const root = document.querySelector(".sc-explorer");
root.explorer = new Explorer(root, figures);
root.explorer.part.leave.hidden = true;
if (window.frameElement) {
  new ResizeObserver(() => (frameElement.style.height = `${document.documentElement.offsetHeight + 2}px`)).observe(document.body);
}
