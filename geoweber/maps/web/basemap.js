// The tiles under the plan.
//
// OpenStreetMap turns a page away with a picture that says "Access blocked". It comes with status 200, and at times for
// some tiles only. So each of its tiles is vetted before it is shown.

const TILE_OPTIONS = { maxZoom: 24, referrerPolicy: "strict-origin-when-cross-origin" };
const TILE_PATIENCE = 15000; // milliseconds

// A page sees X-Blocked only if the server lets it. But a real tile may always be cached, and a refusal may not.
function isRefusal({ ok, headers }) {
  return !ok || headers.has("X-Blocked") || /no-cache|no-store/.test(headers.get("Cache-Control"));
}

// A checksum of a picture's pixels, or null if it is of one colour, as the open sea is.
async function fingerprint(picture) {
  const bitmap = await createImageBitmap(picture), { width, height } = bitmap;
  const pen = Object.assign(element("canvas"), { width, height }).getContext("2d", { willReadFrequently: true });
  pen.drawImage(bitmap, 0, 0);
  const pixels = new Uint32Array(pen.getImageData(0, 0, width, height).data.buffer);
  if (pixels.every((pixel) => pixel === pixels[0])) return null;
  return pixels.reduce((sum, pixel) => Math.imul(sum ^ (sum >>> 15) ^ pixel, 16777619), 0);
}

// Gives a function that fetches a tile, and fails unless it is a piece of the map.
function makeTileFetcher() {
  const urlsOf = new Map(), underway = new Set();

  async function download(url) {
    const signal = AbortSignal.timeout?.(TILE_PATIENCE);
    const answer = await fetch(url, { referrerPolicy: TILE_OPTIONS.referrerPolicy, signal });
    if (isRefusal(answer)) throw new Error("The tile was refused.");
    const picture = await answer.blob(), mark = await fingerprint(picture);
    if (mark !== null) urlsOf.set(mark, (urlsOf.get(mark) || new Set()).add(url));
    return { picture, mark };
  }

  // Whatever the headers say, a picture that comes for two places is a notice. So a tile waits for its neighbours.
  return async (url) => {
    const pending = download(url);
    underway.add(pending);
    const { picture, mark } = await pending.finally(() => underway.delete(pending));
    await Promise.allSettled(underway);
    if (mark !== null && urlsOf.get(mark).size > 1) throw new Error("The tile is a notice.");
    return picture;
  };
}

function vettedTiles(url, options, fetchTile) {
  const Tiles = L.TileLayer.extend({
    createTile(coords, done) {
      const tile = Object.assign(element("img"), { alt: "" });
      const show = (picture) => {
        tile.onload = () => (URL.revokeObjectURL(tile.src), done(null, tile));
        tile.src = URL.createObjectURL(picture);
      };
      fetchTile(this.getTileUrl(coords)).then(show, (error) => done(error, tile));
      return tile;
    },
  });
  return new Tiles(url, options);
}

// Calls `ready` with the tile layer, or `refused` with the reason why there is none.
function loadBasemap({ url, options, vetted }, ready, refused) {
  if (!vetted) return ready(L.tileLayer(url, { ...options, ...TILE_OPTIONS }));
  // Its usage policy demands a Referer, which a page on disk or in a sandbox cannot send.
  if (!/^https?:/.test(self.origin)) return refused("OpenStreetMap serves only pages on a web server");
  const fetchTile = makeTileFetcher();
  Promise.all([0, 1].map((z) => fetchTile(L.Util.template(url, { z, x: 0, y: 0, s: "a", r: "" })))).then(
    () => ready(vettedTiles(url, { ...options, ...TILE_OPTIONS }, fetchTile)),
    () => refused("OpenStreetMap sent no tiles"),
  );
}
