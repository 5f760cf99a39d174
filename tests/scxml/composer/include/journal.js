// A library in the manner of those that a strategy includes: ES5, with toSource().
function Journal() {
  this.events = [];
}

Journal.prototype.keep = function () {
  if (this.events.indexOf(_event) < 0) this.events.push(_event);
  __Log("kept " + _event.name);
};

String.prototype.shout = function () {
  return this.toUpperCase();
};

function cloneOf(value) {
  return eval(value.toSource());
}
