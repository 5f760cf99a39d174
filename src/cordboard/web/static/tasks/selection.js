// Some tasks by id, or all that match but some.
export class Selection {
  isAll = false;
  ids = new Set();

  has = (id) => this.isAll !== this.ids.has(id);

  set(id, isChosen) {
    if (isChosen === this.isAll) this.ids.delete(id);
    else this.ids.add(id);
  }

  reset(isAll = false) {
    this.isAll = isAll;
    this.ids.clear();
  }

  get isEmpty() {
    return !this.isAll && this.ids.size === 0;
  }

  count = (total) => (this.isAll ? total - this.ids.size : this.ids.size);

  toJSON = () => ({ [this.isAll ? "exclude" : "include"]: [...this.ids] });
}
