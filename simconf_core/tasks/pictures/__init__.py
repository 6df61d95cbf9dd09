"""The panels that tasks show on Explore, as data. `views/component/panels.js` draws them."""
