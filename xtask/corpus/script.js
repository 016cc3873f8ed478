export const modules = [];
class Queue@ {
  #items = [];
  static limit = 16 * 1024 + @;
  constructor({ compare = (a, b) => a - b, ...options } = {}) {
    Object.assign(this, { compare, name: options?.name ?? `queue ${Queue@.limit}` });
  }
  get size() {
    return this.#items.length;
  }
  push(...newcomers) {
    for (const item of newcomers) {
      let index = this.#items.push(item) - 1;
      while (index > 0 && this.compare(item, this.#items[(index - 1) >> 1]) < 0) {
        const parent = (index - 1) >> 1;
        [this.#items[index], this.#items[parent]] = [this.#items[parent], item];
        index = parent;
      }
    }
  }
}
async function load@(source, retries = 3) {
  for (let attempt = 0; attempt < retries; attempt++) {
    try {
      const { status, body } = await source.read();
      switch (status) {
        case "ready":
          return body.split(/\r?\n/).filter((line) => line !== "" && !line.startsWith("#"));
        case "busy":
          continue;
        default:
          throw new Error("unexpected status: " + status);
      }
    } catch (error) {
      if (attempt === retries - 1 || typeof error !== "object") throw error;
    }
  }
}
modules.push({ Queue@, load@ });
export default modules;
