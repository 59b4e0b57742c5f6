// Drawing in CSS pixels, with colours by name. A box is [left, top, width, height].

const grown = ([left, top, width, height], by) => [left - by, top - by, width + 2 * by, height + 2 * by];
const centre = ([left, top, width, height]) => [left + width / 2, top + height / 2];
const holds = ([left, top, width, height], x, y) => x >= left && x < left + width && y >= top && y < top + height;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const whole = (pixels) => (pixels >= 6 ? Math.floor(pixels) : pixels);
const paint = (colour) => COLOURS[colour] ?? colour;
const byId = (id) => document.getElementById(id);

/** Rounded as captions.py rounds. */
function clock(seconds, digits = 0) {
  const tenths = Math.floor((Math.round(seconds * 1e6) + 50_000) / 100_000);
  const minutes = Math.floor(tenths / 600);
  const hours = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}`;
  return `${hours}:${String(Math.floor((tenths % 600) / 10)).padStart(2, "0")}${digits ? `.${tenths % 10}` : ""}`;
}

class Canvas {
  constructor(element) {
    Object.assign(this, { element, pen: element.getContext("2d", { alpha: false }) });
  }

  /** Follow the element's size. Kept apart from `clear`, since reading a size makes the browser lay the page out. */
  measure() {
    this.width = this.element.clientWidth;
    this.height = this.element.clientHeight;
    this.element.width = Math.round(this.width * devicePixelRatio);
    this.element.height = Math.round(this.height * devicePixelRatio);
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.textBaseline = "middle";
    this.font = null;
  }

  clear() {
    this.fill([0, 0, this.width + 1, this.height + 1], "paper");
  }

  fill(box, colour, radius = 0) {
    const { pen } = this;
    pen.fillStyle = paint(colour);
    if (!radius) return pen.fillRect(...box);
    pen.beginPath();
    pen.roundRect(...box, radius);
    pen.fill();
  }

  outline(box, colour, width = 1, radius = 0, dashes = []) {
    this.pen.beginPath();
    this.pen.roundRect(...grown(box, -width / 2), radius);
    this.stroke(colour, width, dashes);
  }

  line(points, colour, width = 1, dashes = []) {
    this.pen.beginPath();
    for (const point of points) this.pen.lineTo(...point);
    this.stroke(colour, width, dashes);
  }

  slash([left, top, width, height], colour, thickness) {
    this.line([[left + 1, top + height - 1], [left + width - 1, top + 1]], colour, thickness);
  }

  stroke(colour, width, dashes) {
    Object.assign(this.pen, { strokeStyle: paint(colour), lineWidth: width });
    this.pen.setLineDash(dashes);
    this.pen.stroke();
  }

  text(at, text, size, colour = "ink", align = "center", bold = false) {
    const font = `${bold ? "bold " : ""}${Math.round(size)}px system-ui, sans-serif`;
    if (font !== this.font) this.pen.font = this.font = font;
    Object.assign(this.pen, { fillStyle: paint(colour), textAlign: align });
    this.pen.fillText(text, at[0], at[1] + 0.06 * size);
  }
}
