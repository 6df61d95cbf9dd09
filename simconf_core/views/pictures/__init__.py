"""The panels that show sets on Explore, as data. `views/component/panels.js` draws them."""
