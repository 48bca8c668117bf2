import { type Run, runTitle } from "./build-model.ts";
import { badge, element, panel, refill, table } from "./elements.ts";
import { duration } from "./figures.ts";
import type { Scene } from "./timeline-drawing.ts";

const PAGE_ROWS = 100;

const views: Readonly<Record<string, (scene: Scene, now: number) => readonly Run[]>> = {
  "Failed and running first": ({ runs }) => {
    const rank = (run: Run) => ["running", "failed"].indexOf(run.state);
    return runs.toReversed().sort((a, b) => rank(b) - rank(a));
  },
  "Critical path": ({ critical }) => [...critical],
  "Longest first": ({ runs }, now) => runs.toSorted((a, b) => (b.end ?? now) - b.start - ((a.end ?? now) - a.start)),
  "Run again": ({ runs }) => runs.filter((run) => run.repeat),
  "In order of start": ({ runs }) => runs,
};

/** The runs as a table, a page at a time, with a filter. */
export class TaskList {
  readonly element: HTMLElement;
  private readonly filter = element("input", {
    type: "search",
    placeholder: "Recipe, task or agent",
    "aria-label": "Filter",
  });
  private readonly view = element(
    "select",
    { "aria-label": "Order" },
    ...Object.keys(views).map((name) => element("option", {}, name)),
  );
  private readonly count = element("span", { class: "hint" });
  private readonly rows = element("div", { class: "tasks" });
  private readonly more = element("button", { type: "button", class: "more" }, "Show more");
  private shown: readonly Run[] = [];
  private most = PAGE_ROWS;

  constructor(choose: (run: Run) => void, redraw: () => void) {
    this.element = panel(
      "Tasks",
      element("div", { class: "tools" }, this.filter, this.view, this.count),
      this.rows,
      this.more,
    );
    const show = (most: number) => {
      this.most = most;
      redraw();
    };
    this.filter.oninput = this.view.onchange = () => show(PAGE_ROWS);
    this.more.onclick = () => show(this.most + PAGE_ROWS);
    const chooseRow = ({ target }: Event) => {
      const run = this.shown[((target as Element).closest("tr")?.rowIndex ?? 0) - 1];
      if (run) choose(run);
    };
    // While a build runs, a row can be replaced between press and release, and then no click arrives.
    this.rows.onpointerdown = chooseRow;
    this.rows.addEventListener("click", (event) => event.detail === 0 && chooseRow(event));
  }

  draw(scene: Scene, now: number): void {
    const words = this.filter.value.toLowerCase().split(/\s+/);
    const matching = (views[this.view.value]?.(scene, now) ?? []).filter((run) => {
      const text = `${runTitle(run)} ${run.agent} ${run.state}`.toLowerCase();
      return words.every((word) => text.includes(word));
    });
    this.shown = matching.slice(0, this.most);
    this.count.textContent = `${this.shown.length} of ${matching.length}`;
    this.more.hidden = matching.length <= this.most;
    const cells = this.shown.map((run) => {
      const marks = `link${scene.critical.has(run) ? " critical" : ""}${run === scene.selected ? " selected" : ""}`;
      const name = element("button", { type: "button", class: marks }, runTitle(run));
      const why = run.repeat && element("div", { class: "hint" }, `Ran again. ${run.repeat}.`);
      return [
        why ? element("div", {}, name, why) : name,
        badge(run.state),
        run.agent,
        duration((run.end ?? now) - run.start),
      ];
    });
    const scrolled = this.rows.firstElementChild?.scrollTop ?? 0;
    const empty = scene.runs.length > 0 ? "No task matches." : "No task has run.";
    refill(this.rows, table(["Task", "Outcome", "Agent", "Time"], cells, empty));
    this.rows.firstElementChild?.scrollTo({ top: scrolled });
  }
}
